"""The options that state a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from accelife.censoring.data import LifeData
from accelife.censoring.errors import InputError
from accelife.cli.options import given, option
from accelife.cli.reading_options import Reading
from accelife.models.model import Model
from accelife.models.stress.base import Stress
from accelife.models.stress.log_linear import ConstantStress
from accelife.models.stress.partial import AcceleratedGroup, StepStress
from accelife.models.stress.profile import StressProfile
from accelife.reading import read_profile

_STRESS = "Model"


@dataclass(frozen=True)
class Naming:
    family: Annotated[
        str | None,
        option(
            _STRESS,
            "NAME",
            "exponential, weibull (default), lognormal, loglogistic, inverse-weibull, nadarajah-haghighi, "
            "kumaraswamy-iw or hjorth.",
        ),
    ] = None
    model: Annotated[
        str | None,
        option(
            _STRESS,
            "NAME",
            "A paper's model, instead of a family: weibull-csalt, hjorth-csalt, inverse-weibull-sspalt, "
            "nadarajah-haghighi-sspalt or kumaraswamy-iw-cspalt.",
        ),
    ] = None

    def build(self, stress: Stress | None) -> Model:
        if self.family is not None and self.model is not None:
            raise InputError("--model already fixes the family. Give --family or --model, not both.")
        return Model(next((name for name in (self.model, self.family) if name is not None), "weibull"), stress)


@dataclass(frozen=True)
class Stresses:
    stress: Annotated[
        list[str] | None,
        option(_STRESS, "COLUMN[:RELATION]", "A stress: linear (default), power, arrhenius or eyring. Repeatable."),
    ] = None
    change_time: Annotated[float | None, option(_STRESS, "TAU", "Step stress: when the stress was raised.")] = None
    accelerated: Annotated[str | None, option(_STRESS, "COLUMN", "The column that is 1 in the accelerated group.")] = (
        None
    )
    profile: Annotated[str | None, option(_STRESS, "FILE", "Steps that all units follow: start, end and stresses.")] = (
        None
    )
    temperature_unit: Annotated[str | None, option(_STRESS, "C|K|F", "For a header that does not name it.")] = None

    def build(self, headers: Sequence[str] = (), decimal: str | None = None) -> Stress | None:
        kinds = [flag for flag in given(self) if flag not in ("--temperature-unit", "--stress" * bool(self.profile))]
        if len(kinds) > 1:
            raise InputError(
                f"{' and '.join(kinds)} are different stress models. Give one; for known steps, use --profile."
            )
        if self.temperature_unit is not None and not self.stress:
            raise InputError("--temperature-unit needs an arrhenius or eyring --stress. Add one, or leave it out.")
        if self.change_time is not None:
            return StepStress(self.change_time)
        if self.accelerated is not None:
            return AcceleratedGroup(self.accelerated)
        steps = None if self.profile is None else read_profile(self.profile, decimal=decimal)
        if steps is not None and not self.stress:
            raise InputError(
                "--profile needs to know which of its columns is the stress. Add --stress COLUMN[:RELATION]."
            )
        relations: dict[str, str] = {}
        for text in self.stress or ():
            whole = ":" not in text or text in (headers if steps is None else steps)
            column, _, relation = (text, "", "linear") if whole else text.rpartition(":")
            if column in relations:
                raise InputError(f"'{column}' is given as a stress twice. Give each column one relation.")
            relations[column] = relation
        if steps is not None:
            return StressProfile(steps, relations, self.temperature_unit)
        return ConstantStress(relations, self.temperature_unit) if relations else None

    def for_data(self, data: LifeData, reading: Reading) -> Stress | None:
        return self.build(list(data.stresses), reading.decimal)
