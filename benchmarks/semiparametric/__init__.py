"""Covariates, units and censoring: speed, growth, and the coverage of intervals."""
