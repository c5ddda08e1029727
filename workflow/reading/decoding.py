"""From a file's bytes to its text."""

import codecs
import re
from contextlib import suppress

from accelife.censoring.errors import InputError
from accelife.reading.messages import option, plain

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
_OTHER_FORMATS = (b"\x1f\x8b", b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"PAR1", b"\xfd7zXZ", b"\x89HDF")
_NOT_TEXT = "the file is binary, compressed or damaged, not a table of text. Save the data as CSV or xlsx."
_SAMPLE = 1 << 16


def decode(content: str | bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text in UTF-8, with plain line ends, and a note if it was in another encoding."""
    notes = []
    if isinstance(content, bytes) and content.startswith(_OTHER_FORMATS):
        raise InputError(_NOT_TEXT)
    if isinstance(content, bytes) and (encoding or not content.isascii() or _marked_encoding(content)):
        content, used = _decode_bytes(content, encoding)
        if used.upper() != "UTF-8":
            notes.append(f"Read the text as {used}.")
    text = content.lstrip("\ufeff").encode(errors="replace") if isinstance(content, str) else content
    if b"\0" in text or len(re.findall(rb"[\x01-\x08\x0e-\x19]", text[:_SAMPLE])) > 2:
        raise InputError(f"{_NOT_TEXT} If it is text, name its encoding, as in {option('encoding', 'utf-16')}.")
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n")
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.removesuffix(b"\x1a"), notes


def _decode_bytes(content: bytes, encoding: str | None) -> tuple[str, str]:
    encoding = encoding or _marked_encoding(content)
    if encoding is None:
        with suppress(UnicodeError):
            return content.decode(), "UTF-8"
        for candidate in _legacy_encodings(content):
            with suppress(UnicodeError):
                return content.decode(candidate), candidate
        encoding = "latin-1"
    try:
        return content.decode(encoding), encoding
    except LookupError:
        raise InputError(f"unknown encoding '{plain(encoding)}'. Try {option('encoding', 'cp1252')}.") from None
    except ValueError:
        raise InputError(
            f"the file is damaged, or is not {encoding} text. Save it again as UTF-8, "
            f"or name its encoding with {option('encoding')}."
        ) from None


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, wide encodings show in where they pad digits and separators with zero bytes.
    head = content[:4096]
    padded = tuple(head[offset::4].count(0) > len(head) / 8 for offset in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "UTF-16-LE",
        (True, False, True, False): "UTF-16-BE",
        (False, True, True, True): "UTF-32-LE",
        (True, True, True, False): "UTF-32-BE",
    }
    return patterns.get(padded)


def _legacy_encodings(content: bytes) -> list[str]:
    """Code pages to try, best first. They agree on digits, so only headers and words depend on the choice."""
    sample = b"\n".join(line for line in content[:_SAMPLE].splitlines() if not line.isascii())
    candidates = ["cp1252", "cp850", "mac_roman", "cp932", "gb18030"]
    fallback = ["cp1252"]
    # Statistical detection needs whole words of another script; on a few accents it does worse than the default.
    if re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        fallback[:0] = [match.encoding for match in from_bytes(sample) if not match.encoding.startswith("utf")][:1]
        candidates = fallback + candidates
    # The degree sign carries the temperature's unit, so a code page that yields one is preferred.
    return [name for name in candidates if re.search("°[CFK]|℃|℉", sample.decode(name, "replace"))] + fallback
