"""Samplers, diagnostics, prior checks and the posterior. PyMC and ArviZ are imported only when they are needed."""
