"""The package's error and warning types."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that accelife refuses. The message names the cause and the remedy."""


class AccelifeWarning(UserWarning):
    """A result that exists, but should not be used without reading this."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest as a hint."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"unknown {kind} '{name}'.{hint} Choose from: {', '.join(choices) or 'none'}.")
