"""Seeded simulations of the statistical promises: false calls, error, level and coverage."""
