"""What a reader of a study's summary must know, in one sentence for each matter."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from accelife.studies.measures import Tally


def study_cautions(tallies: Sequence[Tally], rows: Sequence[dict[str, Any]]) -> list[str]:
    found = []
    worst = max(rows, key=lambda row: row["failed"] / row["replicates"])
    if worst["failed"]:
        found.append(
            f"Some replicates gave no estimate in {_some('cell', (row['cell'] for row in rows if row['failed']))}: "
            f"at worst {worst['failed']:,} of {worst['replicates']:,}, by {worst['method']}. The measures describe "
            "the other replicates, which can flatter a method; the table of failures gives the causes."
        )
    matters = {
        "Some replicates gave no interval for {}; length and coverage describe the others (see no_interval).": [
            row["quantity"] for row in rows if row["no_interval"]
        ],
        "Some intervals for {} have an open limit: it counts as covering, and the mean length is infinite.": [
            row["quantity"] for row in rows if row["unbounded"]
        ],
        "The true value of {} is infinite, so there is no bias or error, and only an open upper limit covers it.": [
            row["quantity"] for row in rows if math.isinf(row["truth"])
        ],
        "The true value of {} is 0, so there is no relative bias (mrab).": [
            row["quantity"] for row in rows if row["truth"] == 0
        ],
        "Some estimates of {} are infinite or too large to square, and so are the measures that average them.": [
            row["quantity"] for row in rows if math.isinf(row["mean"]) or math.isinf(row["mse"])
        ],
        "For {}, a single replicate makes up over half of the squared error in some cell: the estimator's tail is so "
        "heavy that its mean, its errors and their Monte Carlo errors are unreliable.": [
            name for tally in tallies for name in tally.dominated()
        ],
        "The stress {} names no unit, so Celsius is assumed; if it is not, give temperature_unit.": [
            term.column for tally in tallies for term in tally.cell.design.model.stress.terms if term.assumes_celsius
        ],
    }
    found += [sentence.format(_some("", names)) for sentence, names in matters.items() if names]
    lossy = [tally.cell.name for tally in tallies if _loses_resamples(tally)]
    if lossy:
        found.append(f"Over 2% of bootstrap resamples gave no estimate in {_some('cell', lossy)}; see the failures.")
    return found


def _loses_resamples(tally: Tally) -> bool:
    return bool((tally.lost_resamples > 0.02 * tally.statuses[:, 0] * tally.cell.resamples).any())


def _some(noun: str, names: Iterable[str]) -> str:
    """`cell 'a'`, or `cells 'a', 'b', 'c', 'd' and 4 more`."""
    distinct = [f"'{name}'" for name in dict.fromkeys(names)]
    more = f" and {len(distinct) - 4} more" if len(distinct) > 4 else ""
    return (f"{noun}{'s' * (len(distinct) > 1)} " if noun else "") + ", ".join(distinct[:4]) + more
