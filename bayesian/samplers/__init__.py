"""The samplers, and the coordinates that they move in."""
