"""What the whole unit's result says of its failure modes' results."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from accelife.censoring.data import LifeData
from accelife.censoring.schemes.base import counted
from accelife.models.competing import CompetingModes, of_mode
from accelife.models.results.cautions import about_the_data

if TYPE_CHECKING:
    from accelife.models.results.result import Result

_WORST_FIRST = ("not_identifiable", "no_maximum", "not_converged", "ok")


def worst_status(statuses: Collection[str]) -> str:
    return min(statuses, key=_WORST_FIRST.index)


def by_name(sentences: Mapping[str, Sequence[str]], known: Collection[str] = ()) -> list[str]:
    """Each mode's sentences under its name, but for those that are `known` to hold for the whole unit."""
    return [f"Mode '{mode}': {one}" for mode, own in sentences.items() for one in own if one not in known]


def whole_unit(model: CompetingModes, data: LifeData, modes: Mapping[str, Result]) -> dict[str, Any]:
    """The fields that every kind of result has. The objective is that of all the data, whatever is left out at use."""
    first, kept = next(iter(modes.values())), {part.name: modes[part.name] for part in model.parts}
    lacking = [name for name, result in kept.items() if not result.has_estimate]
    own = {}
    for name, result in modes.items():
        of_data = about_the_data(result.model, result.data, spacings=False)
        own[name] = [sentence for sentence in result.warnings[name in lacking :] if sentence not in of_data]
    cautions = [_no_estimate(name, modes[name]) for name in lacking]
    cautions += by_name(own) + _assumptions(model, data) + about_the_data(model, data, spacings=False)
    return {name: getattr(first, name) for name in ("method", "level", "interval", "seed")} | {
        "model": model,
        "data": data,
        "modes": dict(modes),
        "status": worst_status([result.status for result in kept.values()]),
        "objective": sum(result.objective for result in modes.values()),
        "warnings": tuple(cautions),
    }


def _no_estimate(name: str, result: Result) -> str:
    return (
        f"The mode '{name}' ({counted(result.data.failures, 'failure')}) has no estimate, and may be the one that "
        f"matters at use, so the whole unit gets no life. {result.warnings[0]} To assume a parameter of this mode, add "
        f"--fix '{of_mode(name, 'NAME')}=VALUE'; for life by the other modes alone, add --without '{name}'."
    )


def _assumptions(model: CompetingModes, data: LifeData) -> list[str]:
    found = []
    if model.without:
        left_out = " and ".join(f"'{name}'" for name in model.without)
        found.append(f"Life at use leaves out {left_out}, as if designed out with no effect on the other modes.")
    if len(model.modes) > 1:
        found.append(
            "The failure modes are assumed to be independent, which data of this kind cannot show; "
            "life with a mode designed out rests on that most."
        )
    if len(model.modes) > 1 and data.has_intervals:
        found.append(
            "In each mode's fit, a unit found failed by another mode counts as having lasted to the middle of its "
            "inspection interval, which is close unless most units fail within one interval."
        )
    return found
