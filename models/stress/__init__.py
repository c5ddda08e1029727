"""Stress models: what stress does to life."""
