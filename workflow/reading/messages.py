"""Phrases that the reader's notes and refusals share."""

from collections.abc import Sequence

_COLUMN_ROLES = ("time", "status", "count", "lower", "upper", "entry", "mode", "start", "end", "failures")


def option(name: str, value: str | int = "NAME") -> str:
    """An option as both the command line and Python spell it."""
    flag = f"{name}-column" if name in _COLUMN_ROLES else name.replace("_", "-")
    text = str(value)
    word = text if text.isalnum() else f'"{text}"'
    literal = text if text.isdecimal() and name not in _COLUMN_ROLES else f'"{text}"'
    return f"--{flag} {word} ({name}={literal})"


def plain(cell: object) -> str:
    """A cell as short text with nothing that a terminal would act on."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    text = "".join(character if character.isprintable() else " " for character in text[:61])
    return text if len(text) <= 60 else text[:57] + "..."


def shown(cell: object) -> str:
    """A cell as it follows "is" in a message."""
    return "empty" if cell == "" else f"'{plain(cell)}'"


def some(items: Sequence[str]) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - 6} more" if len(items) > 6 else ""
    return ", ".join(items[:6]) + more


def skipped(kind: str, rows: Sequence[int]) -> list[str]:
    """The note on rows that were left out, if there are any."""
    return [f"Skipped {kind} row{'s' * (len(rows) > 1)} {some([str(row) for row in rows])}."] if rows else []
