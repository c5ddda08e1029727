"""Maximum likelihood and maximum product of spacings, with their intervals and checks. Never imports PyMC."""
