"""The report's account of the checks: the tests, and each level's own fit beside the model's."""

import math
from typing import Any

from accelife.frequentist.checks.check import Checks, check
from accelife.models.results import quantities
from accelife.models.results.estimate import shown
from accelife.models.results.result import Result
from accelife.plots.panels import parameter_label
from accelife.reporting.blocks import Block, Bullets, Section, Table, Text, left_out, p_text
from accelife.reporting.data import MOST_LEVELS, first_of, level_cells, level_headers


def checks_section(fit: Result) -> tuple[Section, Checks | None]:
    """The section, and the checks in it if they could be made."""
    title = "Checks of the model"
    if fit.status != "ok":
        return Section(title, [Text(f"The checks are left out, because the status is {fit.status}.", "missing")]), None
    try:
        checks = check(fit)
        blocks = tests_table("Tests", checks.tests.to_dict("records"))
        for mode, own in (checks.modes or {"": checks}).items():
            blocks += _own_fits(fit.modes.get(mode, fit), own, f"Mode '{mode}': each" if mode else "Each")
    except Exception as error:
        sentence = left_out("Every check of the model", error)
        return Section(title, [Text(sentence, "missing")], [sentence]), None
    return Section(title, [*blocks, Bullets(checks.notes)], checks.warnings), checks


def tests_table(caption: str, tests: list[dict[Any, Any]]) -> list[Block]:
    if not tests:
        return [Text("No test applies to these data.", "missing")]
    rows = [
        [
            f"{row['mode']}: {row['test']}" if "mode" in row else row["test"][0].upper() + row["test"][1:],
            shown(row["statistic"]),
            str(row["df"] or ""),
            p_text(row["p_value"]),
            row["conclusion"],
        ]
        for row in tests
    ]
    reading = (
        "A p-value below 0.05 speaks against the model. A larger one does not prove it, least of all beyond the test."
    )
    return [Table(caption, ["Test", "Statistic", "df", "p", "Conclusion"], rows, (0, 4)), Text(reading, "note")]


def _own_fits(fit: Result, checks: Checks, each: str) -> list[Block]:
    stress, table = fit.model.stress, checks.levels
    if not stress.columns or stress.varies_in_time:
        return []
    filled = table.dropna(axis=1, how="all").columns
    names, family = [name for name in filled if f"{name}_se" in table], fit.model.family
    if not names:
        return [Text(f"{each} level has too few failures for a fit of its own.", "missing")]
    compared = (*family.shapes, *family.stressed) if stress.terms and fit.has_estimate else ()
    header, rows = [*level_headers(fit), "Failures"], []
    for name in names:
        label = parameter_label(fit, name)
        header += [f"Own {label}", f"Model's {label}"] if name in compared else [label]
    for level, row in zip(fit.data.levels(stress.columns)[0][:MOST_LEVELS], table.to_dict("records"), strict=False):
        modelled = quantities.family_parameters(fit.model, stress.stated(stress.columns, level)) if compared else []
        values = {one.name: shown(float(one.natural(one.working(fit.point)))) for one in modelled}
        rows.append([*level_cells(fit, level), f"{row['failures']:,}"])
        for name in names:
            rows[-1] += [_own_cell(row, name, name == names[0]), *([values[name]] if name in compared else [])]
        p_value = "" if math.isnan(row["ks_p_value"]) else f" ({p_text(row['ks_p_value'])})"
        rows[-1].append(shown(row["ks_distance"]) + p_value if row["status"] == "ok" else "")
    header.append("K–S distance" + " (p)" * ("ks_p_value" in filled))
    caption = f"{each} level fitted on its own{first_of(len(table))}, with standard errors in brackets"
    return [Table(caption, header, rows, range(len(stress.columns)))]


def _own_cell(row: dict[Any, Any], name: str, is_first: bool) -> str:
    if row["status"] != "ok":
        return "no estimate" * is_first
    return "" if math.isnan(row[name]) else f"{shown(row[name])} ({shown(row[f'{name}_se'])})"
