"""The uncertainty of a fit, from refits to reweighted and to simulated rows."""
