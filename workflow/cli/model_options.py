"""The options that state a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from accelife.censoring.data import LifeData
from accelife.censoring.errors import InputError
from accelife.censoring.schemes.base import Group
from accelife.cli.options import given, numbers, option
from accelife.cli.reading_options import Reading
from accelife.models.competing import with_modes
from accelife.models.model import Model
from accelife.models.stress.base import Stress
from accelife.models.stress.log_linear import ConstantStress, interaction_pair
from accelife.models.stress.partial import AcceleratedGroup, StepStress
from accelife.models.stress.profile import StressProfile
from accelife.models.stress.relations import CATEGORY, RELATIONS
from accelife.models.stress.terms import column_if_any
from accelife.reading import read_profile

_STRESS = "Model"


Fix = Annotated[
    list[str] | None,
    option(_STRESS, "NAME=VALUE", "Assume a parameter, as in activation_energy=0.7 or MODE.shape=2. Repeatable."),
]


def assumed(fix: Sequence[str] | None) -> dict[str, float]:
    return numbers("--fix", "activation_energy=0.7", fix)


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

    fix: Fix = None

    def build(self, stress: Stress | None, modes: Sequence[str] = ()) -> Model:
        if self.family is not None and self.model is not None:
            raise InputError("--model already fixes the family. Give --family or --model, not both.")
        name = next((name for name in (self.model, self.family) if name is not None), "weibull")
        return with_modes(Model(name, stress), modes, assumed(self.fix))

    def for_data(self, stress: Stress | None, data: LifeData) -> Model:
        return self.build(stress, data.mode.labels if data.mode else ()).for_data(data)


@dataclass(frozen=True)
class Stresses:
    stress: Annotated[
        list[str] | None,
        option(
            _STRESS,
            "COLUMN[:RELATION]",
            f"A stress: {', '.join(RELATIONS)} or {CATEGORY}. Numbers are linear and text is a category, unless "
            "you say otherwise. Repeatable.",
        ),
    ] = None
    interaction: Annotated[
        list[str] | None, option(_STRESS, "A:B", "The product of two stresses' terms; A:A is a square. Repeatable.")
    ] = None
    shape_by: Annotated[
        list[str] | None, option(_STRESS, "COLUMN", "Let the shape depend on this stress or category. Repeatable.")
    ] = None
    change_time: Annotated[float | None, option(_STRESS, "TAU", "Step stress: when the stress was raised.")] = None
    accelerated: Annotated[str | None, option(_STRESS, "COLUMN", "The column that is 1 in the accelerated group.")] = (
        None
    )
    profile: Annotated[
        list[str] | None, option(_STRESS, "FILE", "The test's steps or ramps: start, end and stresses.")
    ] = None
    profile_column: Annotated[
        str | None, option(_STRESS, "NAME", "The column, in the data and the profile, that names each unit's profile.")
    ] = None
    temperature_unit: Annotated[str | None, option(_STRESS, "C|K|F", "For a header that does not name it.")] = None

    def _check(self) -> None:
        flags = given(self)
        kinds = [flag for flag in flags if flag in ("--change-time", "--accelerated", "--profile")]
        kinds = ["--stress"] * (bool(self.stress) and not self.profile) + kinds
        if len(kinds) > 1:
            raise InputError(
                f"{' and '.join(kinds)} are different stress models. Give one; for known steps, use --profile."
            )
        if len(self.profile or ()) > 1:
            raise InputError(
                "--profile is given twice. Put all profiles in one file, with a column that names each, and give the "
                "same column in the data with --profile-column."
            )
        if self.temperature_unit is not None and not self.stress:
            raise InputError("--temperature-unit needs an arrhenius or eyring --stress. Add one, or leave it out.")
        if self.profile and not self.stress:
            raise InputError(
                "--profile needs to know which of its columns is the stress. Add --stress COLUMN[:RELATION]."
            )
        for flag, needed in (
            ("--interaction", "--stress"),
            ("--shape-by", "--stress"),
            ("--profile-column", "--profile"),
        ):
            if flag in flags and needed not in flags:
                raise InputError(f"{flag} needs {needed}. Add it, or leave {flag} out.")
        if self.profile and self.shape_by:
            raise InputError(
                "damage adds up over a profile only if the shape stays the same. Leave --shape-by out; for a shape "
                "that differs between suppliers or designs, fit each on its own."
            )

    def build(
        self, headers: Sequence[str] = (), decimal: str | None = None, texts: Sequence[str] = ()
    ) -> Stress | None:
        """`headers` are the data's columns, and `texts` those of them that hold names."""
        self._check()
        if self.change_time is not None:
            return StepStress(self.change_time)
        if self.accelerated is not None:
            return AcceleratedGroup(self.accelerated)
        steps = read_profile(self.profile[0], decimal=decimal) if self.profile else None
        headers = [*headers, *(() if steps is None else steps)]
        relations: dict[str, str] = {}
        for text in self.stress or ():
            column, _, relation = (text, "", "") if ":" not in text or text in headers else text.rpartition(":")
            if column in relations:
                raise InputError(f"'{column}' is given as a stress twice. Give each column one relation.")
            is_text = column_if_any(column, list(dict.fromkeys([*headers, *texts]))) in texts
            relations[column] = relation if column != text else CATEGORY if is_text else "linear"
        pairs = [interaction_pair(text, list(relations)) for text in self.interaction or ()]
        if steps is not None:
            return StressProfile(steps, relations, self.temperature_unit, by=self.profile_column, interactions=pairs)
        if not relations:
            return None
        return ConstantStress(relations, self.temperature_unit, interactions=pairs, shape_by=self.shape_by or ())

    def for_data(self, data: LifeData, reading: Reading) -> Stress | None:
        # A column of numbers with a slip in it must not pass for a category.
        texts = [name for name in data.categories if name not in data.unusable]
        return self.build([*data.stresses, *data.categories], reading.decimal, texts)

    def for_groups(self, groups: Sequence[Group]) -> Stress | None:
        return self.build(
            texts=[name for group in groups for name, value in group.at.items() if isinstance(value, str)]
        )
