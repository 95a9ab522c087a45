"""The sieve of kernels δΣ: fits along it, and the choice among them by cross-validation."""
