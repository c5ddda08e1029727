"""Judging a test: its expected failures and precision, simulated tests, other truths, and what to beware of."""

from dataclasses import dataclass, replace

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.censoring.schemes.multiple import Relabelled
from accelife.models.likelihood.evidence import has_contrast
from accelife.models.simulation import group_values
from accelife.models.stress.base import Condition
from accelife.planning.cautions import cautions
from accelife.planning.designs import Design
from accelife.planning.information import Gauge, Information, is_singular
from accelife.planning.region import log_median
from accelife.planning.result import Averaged, Outlook, Plan, Step
from accelife.planning.trial import Trial, affordable_tests, tried
from accelife.planning.values import named_values, wrong_values

# The large-sample error is averaged over this many of a posterior's draws.
_AVERAGED_DRAWS = 400


@dataclass(frozen=True)
class Judge:
    """Judges each of the tests that one request compares."""

    gauge: Gauge
    draws: Array | None
    at: Condition
    level: float
    precision: float | None
    tests: int | None
    """How many to simulate; without a number, as many as take a few seconds."""
    seed: int
    time_unit: str | None

    def __call__(self, design: Design) -> Plan:
        gauge, design = replace(self.gauge, model=design.model), self._mildest_first(design)
        model, groups, general = design.model, design.groups, gauge.truths[0]
        levels, parts = group_values(model, groups), gauge.of_groups(groups)
        stages = model.stress.stages(levels)
        self._check(gauge, parts, stages)
        is_biased = any(isinstance(group.scheme, Relabelled) for group in groups)
        others = {} if is_biased else wrong_values(model, general, self._anchor(design, stages))
        found = Plan(
            design=design.name,
            model=model,
            parameters=named_values(model, general),
            at=self.at,
            target=gauge.target.name,
            value=float(np.exp(gauge.target.working(general))),
            groups=groups,
            expected_failures=tuple(float(one.failures.sum()) for one in parts),
            steps=() if is_biased else self._steps(design, levels, parts),
            se_log=np.nan if is_biased else float(_se_log(gauge, parts)[0]),
            level=self.level,
            precision=self.precision,
            simulation=self._tried(gauge, design),
            if_wrong=self._outlooks(gauge, design, others),
            averaged=None if self.draws is None or is_biased else self._averaged(gauge.under(self.draws), design),
            notes=design.notes,
            seed=self.seed,
            time_unit=self.time_unit,
            gauge=gauge,
            region=design.region,
        )
        return replace(found, warnings=tuple(cautions(found, levels, self.tests)))

    def _mildest_first(self, design: Design) -> Design:
        """With each group's stresses under the model's own names."""
        model, stress = design.model, design.model.stress
        stated = [stress.stated(stress.columns, level) for level in group_values(model, design.groups)]
        medians = [float(model.distribution_at(self.gauge.truths[0], at, tested=True).quantile(0.5)) for at in stated]
        order = np.argsort(-np.array(medians), kind="stable")
        return design._replace(groups=tuple(replace(design.groups[i], at=stated[i]) for i in order))

    def _anchor(self, design: Design, stages: Array) -> Array:
        """Where life is best known beforehand: at the harshest stress, or at use if that is tested."""
        if design.model.stress.has_factor:
            return np.zeros(1)
        return stages[log_median(design.model, self.gauge.truths[0], stages).argmin()]

    def _check(self, gauge: Gauge, parts: list[Information], stages: Array) -> None:
        model, failures = gauge.model, sum(one.failures.sum() for one in parts)
        if not has_contrast(model, stages):
            cause = model.stress.lack_of_contrast(stages, untested=True)[0].replace(" were ", " are ")
            raise InputError(
                f"this test cannot tell what stress does. {cause.replace(' was ', ' is ')}. Add a level, or assume "
                "the effect with --fix."
            )
        if failures < 1:
            raise InputError(
                f"this test expects only {failures:.2g} failures in all, so it would give no estimate. Test for "
                "longer, at a higher stress or with more units; to show a reliability without failures, use "
                "--design demonstration."
            )
        if is_singular(np.sum([one.matrix for one in parts], axis=0))[0]:
            raise InputError(
                "this test cannot determine every parameter, however many units it has: it has too few readouts, "
                "too few levels or steps at which units fail, or just one ramp from zero. Add some, or assume a "
                "parameter with --fix."
            )

    def _steps(self, design: Design, levels: Array, parts: list[Information]) -> tuple[Step, ...]:
        stress, found = design.model.stress, []
        for group, part in enumerate(parts if stress.varies_in_time else ()):
            timeline = stress.timeline(levels[group : group + 1])
            for start, end, first, last, failures in zip(
                *(one[0] for one in timeline), part.failures[0, 0], strict=True
            ):
                at, at_end = (stress.stated(stress.condition_names, values) for values in (first, last))
                if start < stress.last_times(levels)[group] or failures > 0:
                    found.append(Step(group, float(start), float(end), at, at_end, float(failures)))
        return tuple(found)

    def _tried(self, gauge: Gauge, design: Design) -> Trial | None:
        tests = affordable_tests(design.model, design.groups) if self.tests is None else self.tests
        return tried(gauge, design.groups, tests, self.level, self.seed, self.gauge.truths[0]) if tests else None

    def _outlooks(self, gauge: Gauge, design: Design, others: dict[str, Array]) -> dict[str, Outlook]:
        if not others:
            return {}
        gauge = gauge.under(np.array(list(others.values())))
        parts = gauge.of_groups(design.groups)
        failures = np.column_stack([one.failures.sum(axis=(1, 2)) for one in parts])
        if len(parts) == 1:
            failures = parts[0].failures[:, 0]
        rows = zip(others, _se_log(gauge, parts).tolist(), failures.tolist(), strict=True)
        return {name: Outlook(se_log, tuple(counts)) for name, se_log, counts in rows}

    def _averaged(self, gauge: Gauge, design: Design) -> Averaged:
        some = gauge.under(gauge.truths[:_AVERAGED_DRAWS])
        errors = _se_log(some, some.of_groups(design.groups))
        return Averaged(
            float(np.exp(np.log(errors).mean())), float(np.quantile(errors, 0.9)), self._tried(gauge, design)
        )


def _se_log(gauge: Gauge, parts: list[Information]) -> Array:
    return gauge.se_log(np.sum([one.matrix for one in parts], axis=0))[:, 0]
