"""Decimal numbers from bytes, eight digits at a time (Lemire, 2021), rounded exactly as `float` rounds them."""

import numpy as np

from accelife.censoring.data import Array

WORD = 8
_LONGEST = 19  # Digits that fit in 64 bits.
_BITS = 53  # Of a float's significand.
_ONES = np.uint64(0x0101010101010101)
_POWERS = 10 ** np.arange(_LONGEST + 1, dtype=np.uint64)
_LAST_BYTES = np.array([(1 << 64) - (1 << 8 * (WORD - kept)) for kept in range(WORD + 1)], dtype=np.uint64)
_GAPS = (b"NA", b"*", b"NaN", b"nan")


def words_before(content: bytes, ends: Array, lengths: Array, longest: int, flip: int = 0) -> Array:
    """The bytes of each cell as 64-bit words, (words, cells), last word first and with zeros before the cell.

    `flip` XORs each byte.
    """
    count = -(-max(longest, 1) // WORD)
    stretches = np.ndarray(len(content) - count * WORD + 1, f"V{count * WORD}", content, strides=(1,))
    words = np.ascontiguousarray(stretches[ends - count * WORD].view("<u8").reshape(-1, count).T[::-1])
    if flip:
        words ^= _ONES * np.uint64(flip)
    shortest = lengths.min()
    for position, word in enumerate(words):
        if shortest < WORD * (position + 1):
            word &= _LAST_BYTES.take(lengths - WORD * position, mode="clip")
    return words


def parse_numbers(content: bytes, starts: Array, ends: Array, mark: str | None) -> tuple[Array, bool] | None:
    """Each cell's number (NaN for a gap), and whether any has the decimal `mark`; None if some cell is text."""
    values, unusual, marked = _plain_numbers(content, ends, ends - starts, mark)
    if unusual.any():
        others = _other_numbers(content, starts[unusual], ends[unusual], mark)
        if others is None:
            return None
        values[unusual] = others
    return values, marked


def _plain_numbers(content: bytes, ends: Array, lengths: Array, mark: str | None) -> tuple[Array, Array, bool]:
    """The values of cells of digits and at most one mark; which cells are not of that kind; whether any has a mark."""
    longest = min(int(lengths.max()), _LONGEST)
    point = ord(mark or "0") ^ ord("0")
    whole, strays = np.zeros((2, len(ends)), dtype=np.uint64)
    marks, decimals = np.zeros((2, len(ends)), dtype=np.uint8)
    for position, word in enumerate(words_before(content, ends, lengths, longest, flip=ord("0"))):
        if mark:
            at_mark = (word.view(np.uint8) == point).view(np.uint64)
            word ^= at_mark * np.uint64(point)  # The mark becomes the digit 0, which is taken out below.
            found = np.bitwise_count(at_mark)
            marks += found
            decimals += (np.bitwise_count(-at_mark) >> 3) + found * np.uint8(WORD * position)
        strays |= (word.view(np.uint8) > 9).view(np.uint64)
        whole += _eight_digits(word) * _POWERS[WORD * position]
    decimals -= marks  # The bytes were counted from the mark on.
    unusual = (strays != 0) | (marks > 1) | (lengths > _LONGEST) | ((lengths == 1) & (marks == 1))
    scale = _POWERS.take(decimals, mode="clip")
    if marked := bool(marks.any()):
        whole -= whole // (scale * np.uint64(10) | (marks == 0)) * (scale * np.uint64(9)) * marks
    values = whole / scale  # Exactly rounded, if `whole` is exact as a float.
    if whole.max() >> np.uint64(_BITS):
        values, doubtful = _corrected(values, whole, scale)
        unusual |= doubtful
    values[lengths == 0] = np.nan
    return values, unusual, marked


def _eight_digits(word: Array) -> Array:
    """Join neighbours three times over: digits into pairs, pairs into fours, fours into one number."""
    for factor, bits, keep in ((10, 8, 0x00FF00FF00FF00FF), (100, 16, 0x0000FFFF0000FFFF), (10_000, 32, 0xFFFFFFFF)):
        word *= np.uint64((factor << bits) + 1)
        word >>= np.uint64(bits)
        word &= np.uint64(keep)
    return word


def _corrected(values: Array, whole: Array, scale: Array) -> tuple[Array, Array]:
    """The floats nearest to whole / scale, from ones that may be off in the last place; and the cases left in doubt.

    With value = m / 2^s, the remainder whole · 2^s − m · scale is small, so arithmetic modulo 2^64 gives it exactly.
    """
    fraction, exponent = np.frexp(values)
    significand, shift = (fraction * 2.0**_BITS).astype(np.uint64), _BITS - exponent
    remainder = ((whole << shift.astype(np.uint64)) - significand * scale).view(np.int64) / scale
    steps = np.rint(remainder)
    near_tie = np.abs(remainder - steps) > 0.4999
    # Next to a power of 2 the spacing of floats changes.
    at_edge = (remainder != 0) & (np.abs(fraction - 0.75) > 0.25 - 2.0 ** (2 - _BITS))
    return np.ldexp(significand + steps, -shift), near_tie | at_edge | (shift < 0)


def _other_numbers(content: bytes, starts: Array, ends: Array, mark: str | None) -> Array | None:
    """Cells with signs, exponents, spaces or very many digits, by Python's own parser."""
    cells = [content[start:end].strip() for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
    joined = b"\n".join(b"" if cell in _GAPS else cell for cell in cells)
    if joined.translate(None, b"0123456789+-eE\n" + (mark or "").encode()):
        return None
    try:
        return np.array([float(cell or "nan") for cell in joined.replace(b",", b".").split(b"\n")])
    except ValueError:
        return None
