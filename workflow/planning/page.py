"""A plan as one self-contained HTML page."""

from __future__ import annotations

import os
from datetime import date
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING

from accelife.censoring.errors import InputError
from accelife.planning.plots import Plot, draw
from accelife.planning.wording import Part
from accelife.reporting.blocks import Block, Section, Table, Text, plotted
from accelife.reporting.page import template
from accelife.storage.atomic import atomic_path
from accelife.storage.provenance import versions

if TYPE_CHECKING:
    from accelife.planning.result import Planned


def write(plan: Planned, plots: dict[str, Plot], path: str | os.PathLike[str], command: str | None) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the report's path is {path!r}. Give a file name, such as 'plan.html'.")
    with atomic_path(path) as draft:
        sentence, basis = plan.headline()
        first, *rest, last = (
            part._replace(sentences=[one for one in part.sentences if one not in (sentence, basis)])
            for part in plan.parts()
        )
        pictures = [
            block
            for name, plot in plots.items()
            for block in plotted(name, partial(draw, plots, name, None), plot.caption, plot.caption)
        ]
        made = [
            Text(f"Planned with accelife {versions(bayesian=False)['accelife']}{', by:' if command else '.'}", "note")
        ]
        made += [Text(command, "code")] if command else []
        sections = [Section(part.title, _blocks(part)) for part in rest]
        sections += [Section("Plots", pictures), Section(last.title, [*_blocks(last), *made])]
        page = template().render(
            title="Life test plan",
            all_clear="The plan raised no warning.",
            model=str(plan.model),
            today=date.today().isoformat(),
            sound=True,
            headline=SimpleNamespace(sentences=[sentence], basis=basis),
            warnings=plan.warnings,
            lives=_blocks(first),
            sections=sections,
        )
        draft.write_text(page, encoding="utf-8")


def _blocks(part: Part) -> list[Block]:
    found: list[Block] = [Table("", part.rows[0], part.rows[1:], part.words)] if part.rows else []
    return found + [Text(sentence) for sentence in part.sentences] + [Text(part.code, "code")] * bool(part.code)
