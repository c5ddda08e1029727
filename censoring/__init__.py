"""Life data, and the censoring schemes that produce them."""

from accelife.censoring.data import LifeData
from accelife.censoring.errors import AccelifeWarning, InputError
from accelife.censoring.plan import Group, parse_group
from accelife.censoring.schemes.names import Scheme, make_scheme, parse_scheme

__all__ = ["AccelifeWarning", "Group", "InputError", "LifeData", "Scheme", "make_scheme", "parse_group", "parse_scheme"]
