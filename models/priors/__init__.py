"""Priors, as plain data."""
