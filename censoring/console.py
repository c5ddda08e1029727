"""Text for a console that lacks Greek letters and mathematical symbols, as one set to cp1252 does."""

import codecs
import sys
import unicodedata

SPELL_OUT = "accelife.spell_out"
"""The name of the handler for encoding errors that spells out what an encoding lacks."""

_SYMBOLS = {
    **{"≤": "<=", "≥": ">=", "≈": "~", "∼": "~", "≠": "!=", "−": "-", "–": "-", "—": "-", "±": "+/-", "×": "x"},
    **{"·": "*", "⋅": "*", "√": "sqrt ", "∞": "inf", "→": "->", "←": "<-", "…": "...", "°": "deg ", "∑": "sum "},
    **{"‘": "'", "’": "'", "“": '"', "”": '"', "′": "'", "∝": "~", "∫": "integral ", "∆": "Delta", "⁄": "/"},
    **{"─": "-", "━": "-", "│": "|", "•": "*", "\u0302": "-hat", "\u0304": "-bar"},
}


def printable(text: str) -> str:
    """The text, with whatever standard output cannot encode spelled out: "θ ≤ 1" becomes "theta <= 1"."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def _spelled(character: str, before: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    plain = unicodedata.normalize("NFKD", character)
    name = unicodedata.name(plain[0], "")
    if name.startswith("GREEK") and " LETTER " in name:
        letter = name.split()[-1].replace("LAMDA", "LAMBDA")
        return letter.capitalize() if "CAPITAL" in name else letter.lower()
    if unicodedata.category(character) == "Mn":  # An accent on its own.
        return ""
    if plain == character:
        return ascii(character)[1:-1]
    raised = _is_raised(character) and not _is_raised(before)
    return "^" * raised + "".join(part if part.isascii() else _spelled(part, "") for part in plain)


def _is_raised(character: str) -> bool:
    return bool(character) and unicodedata.decomposition(character).startswith("<super>")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object
    return "".join(_spelled(text[i], text[i - 1 : i]) for i in range(error.start, error.end)), error.end


codecs.register_error(SPELL_OUT, _spell_out)
