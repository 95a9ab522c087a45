"""The inner loops of normal and t mixtures. Importing these modules loads numba."""
