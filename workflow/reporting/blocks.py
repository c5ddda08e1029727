"""What a report is made of. Blocks hold plain text only; the template escapes it."""

import warnings
from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import Literal, NamedTuple

from matplotlib.figure import Figure
from PIL import Image

from accelife.censoring.errors import AccelifeWarning, InputError

_DOTS_PER_INCH, _MOST_BYTES = 150, 120_000


@dataclass(frozen=True)
class Text:
    text: str
    kind: Literal["paragraph", "note", "missing", "formula", "code"] = "paragraph"


@dataclass(frozen=True)
class Bullets:
    sentences: Sequence[str]
    kind = "bullets"


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = (0,)
    """The columns that hold words; the others hold numbers."""
    side_by_side: bool = False
    """Whether a long, narrow table is cut in two to save pages."""
    kind = "table"


@dataclass(frozen=True)
class Picture:
    webp: str
    """The image in base 64."""
    width: int
    height: int
    alt: str
    caption: str
    kind = "picture"


type Block = Text | Bullets | Table | Picture


class Section(NamedTuple):
    title: str
    blocks: list[Block]
    warnings: Sequence[str] = ()
    """What this section found that belongs beside the answer."""


def picture(figure: Figure, alt: str, caption: str) -> Picture:
    raw = BytesIO()
    figure.savefig(raw, format="png", dpi=_DOTS_PER_INCH, facecolor="white", pil_kwargs={"compress_level": 0})
    image = Image.open(raw).convert("RGB")
    packed = _lossless(image)
    # A palette can turn a pale band grey, so it is kept for the noisy plots, which would be large without.
    if len(packed) > _MOST_BYTES:
        packed = _lossless(image.quantize(128, Image.Quantize.FASTOCTREE))
    return Picture(b64encode(packed).decode(), *image.size, alt, caption)


def _lossless(image: Image.Image) -> bytes:
    """WebP, which is half the size of PNG."""
    packed = BytesIO()
    image.save(packed, "webp", lossless=True, quality=25, method=1)
    return packed.getvalue()


def left_out(what: str, error: Exception) -> str:
    """The sentence that stands for a part that failed. An unforeseen failure is also raised as a warning."""
    if isinstance(error, InputError):
        return f"{what} is left out: {error}"
    sentence = f"{what} is left out, because it failed unexpectedly ({type(error).__name__}: {error})."
    warnings.warn(sentence, AccelifeWarning, stacklevel=2)
    return sentence


def attempted(what: str, make: Callable[[], Iterable[Block]]) -> list[Block]:
    """The blocks, or a sentence on why there are none."""
    try:
        return list(make())
    except Exception as error:
        return [Text(left_out(what, error), "missing")]


def plotted(name: str, draw: Callable[[], Figure], alt: str, caption: str) -> list[Block]:
    return attempted(f"The {name} plot", lambda: [picture(draw(), alt, caption)])


def exact(value: float) -> str:
    """A number from the data, unrounded."""
    return f"{value:,.12g}"


def p_text(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"
