"""Life distributions: how lives vary at one condition. Defining the built-in families registers them."""

from accelife.models.families import location_scale, other_forms  # noqa: F401
