"""The nonparametric maximum likelihood estimate over the whole parameter space."""
