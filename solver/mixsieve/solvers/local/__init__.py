"""Local optima, reached from the nonparametric fit: Step 2 of Algorithm 1, and k components."""
