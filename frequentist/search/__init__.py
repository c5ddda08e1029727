"""The search for a maximum."""
