"""Finite mixtures: one EM, and the component models that plug into it."""
