"""Putting the report's sections together, and writing the page."""

import os
import re
from collections.abc import Sequence
from datetime import date
from typing import Any, Unpack

import jinja2
import numpy as np

from accelife.answers import answer_questions
from accelife.bayesian.posterior import Posterior
from accelife.censoring.errors import InputError
from accelife.models.results.estimate import IntervalOptions
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition
from accelife.reporting.answer import headline, life_table
from accelife.reporting.bayes import posterior_sections
from accelife.reporting.blocks import attempted
from accelife.reporting.breakdown import breakdown_sections
from accelife.reporting.checks import checks_section
from accelife.reporting.data import data_section, rows_section
from accelife.reporting.families import families_sections
from accelife.reporting.figures import leading_plot, plots_section
from accelife.reporting.model import distribution_at_use, model_section
from accelife.reporting.reproduction import reproduction_section
from accelife.storage.atomic import atomic_path

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def report(
    fit: Result,
    path: str | os.PathLike[str],
    at: Condition = None,
    *,
    b_lives: Sequence[float] = (),
    times: Sequence[float] = (),
    command: str | None = None,
    **options: Unpack[IntervalOptions],
) -> None:
    """Write one HTML page that needs no network: the answer at `at` and its warnings, then the evidence.

    The page opens with the first of `b_lives` (B10 without any) and the reliability at each of `times`. `level`,
    `interval` and `bound` are as in `b_life`. It ends with `command`, or else with Python code that repeats the fit.

    >>> import pathlib, tempfile
    >>> import accelife as al
    >>> fit = al.mle(al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"})), al.read("motorettes"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder, "motorettes.html")
    ...     al.report(fit, page, at={"temp_c": 130}, level=0.9, bound="lower")
    ...     "B10 at 130 °C is at least" in page.read_text(encoding="utf-8")
    True
    """
    if not isinstance(fit, Result):
        raise InputError(f"a report needs a fit, not a {type(fit).__name__}. Pass the result of mle, mps or bayes.")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the report's path is {path!r}. Give a file name, such as 'report.html'.")
    b_lives, times = np.ravel(b_lives).tolist(), np.ravel(times).tolist()
    # The file is claimed first, so that a path that cannot be written is refused before the work.
    with atomic_path(path) as draft:
        answers = answer_questions(fit, at, b_lives, times, **options)
        asked = {"at": answers.mission or answers.at, "b_lives": b_lives, "times": times, **options}
        asked = {name: np.asarray(value).tolist() for name, value in asked.items() if value}
        checked, checks = checks_section(fit)
        sections = [*breakdown_sections(fit, answers, checks, options), *families_sections(fit, answers, options)]
        sections += [data_section(fit), model_section(fit, answers)]
        # Without a failure there is nothing to check or to plot.
        sections += [] if answers.is_bound_only else [checked, plots_section(fit, answers, options)]
        sections += posterior_sections(fit, answers) if isinstance(fit, Posterior) else []
        sections += [reproduction_section(fit, command, asked), rows_section(fit)]
        at_use = attempted("The life distribution at use", lambda: distribution_at_use(fit, answers, options))
        page = template().render(
            model=str(fit.model),
            today=date.today().isoformat(),
            sound=fit.status == "ok" or answers.is_bound_only,
            headline=headline(fit, answers),
            warnings=list(dict.fromkeys([*answers.warnings, *(text for one in sections for text in one.warnings)])),
            lives=[*life_table(fit, answers), *leading_plot(fit, answers, options), *at_use],
            sections=sections,
        )
        draft.write_text(page, encoding="utf-8")


def _spelled_out(value: Any) -> Any:
    """Control characters in a user's text could reorder or hide what stands beside them."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], value) if type(value) is str else value


def template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(os.path.dirname(__file__)),
        autoescape=True,
        finalize=_spelled_out,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html")
