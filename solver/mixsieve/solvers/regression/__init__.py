"""Coefficients and nuisance parameters, together with the mixing distribution."""
