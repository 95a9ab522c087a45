"""Chooses among models."""
