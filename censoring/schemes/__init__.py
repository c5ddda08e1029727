"""The censoring schemes. They import the rows, never the reverse."""

from accelife.censoring.schemes.base import Group, Scheme
from accelife.censoring.schemes.names import SCHEMES, make_scheme, parse_scheme

__all__ = ["SCHEMES", "Group", "Scheme", "make_scheme", "parse_scheme"]
