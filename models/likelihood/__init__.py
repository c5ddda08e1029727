"""The likelihood and the product of spacings, with their derivatives."""
