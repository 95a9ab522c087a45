"""Clusters beside mclust and scikit-learn: agreement with labels, density, speed, error rates."""
