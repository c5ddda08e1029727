"""Families, stress models, objectives, use-level quantities, priors and the papers' models."""
