"""Life-stress relations: how one stress column becomes a covariate x that rises with stress."""

from dataclasses import dataclass, replace

import numpy as np

from accelife.censoring.columns import split_header, temperature_unit
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError, unknown

BOLTZMANN_EV_PER_K = 8.617333262e-5
SLOPE_NAMES = {"linear": "slope", "power": "exponent", "arrhenius": "activation_energy", "eyring": "activation_energy"}
_ALIASES = {"inverse-power": "power", "log-linear": "linear"}
_KELVIN = {"C": (1.0, 273.15), "K": (1.0, 0.0), "F": (5 / 9, 459.67 * 5 / 9)}


@dataclass(frozen=True)
class Term:
    """One stress and its relation. log scale = intercept − slope · x, so a positive slope shortens life.

    linear: x = s. power: x = log s. arrhenius: x = −1/(kT), slope in eV. eyring: the same, and life is divided by T.
    """

    column: str
    relation: str
    unit: str | None = None
    """C, K or F, where the user stated it."""

    @classmethod
    def named(cls, column: str, relation: str, unit: str | None) -> "Term":
        """A checked term from what a user typed."""
        key = str(relation).strip().lower().replace("_", "-").replace(" ", "-")
        key = _ALIASES.get(key, key)
        if key not in SLOPE_NAMES:
            raise unknown("relation", relation, SLOPE_NAMES)
        stated = None if unit is None else temperature_unit(unit)
        if unit is not None and stated is None:
            raise unknown("temperature unit", unit, _KELVIN)
        return cls(column, key, stated).in_column(column)

    def in_column(self, header: str) -> "Term":
        """This term for the column as the data spell it."""
        in_header = temperature_unit(header)
        if self.is_thermal and self.unit and in_header and in_header != self.unit:
            raise InputError(
                f"the header '{header}' says {in_header}, but the temperature unit was given as {self.unit}. "
                "Correct the header, or leave --temperature-unit out."
            )
        bracketed = split_header(header)[1]
        if self.is_thermal and bracketed and not (in_header or self.unit):
            raise InputError(
                f"the {self.relation} relation needs a temperature, but '{header}' is in {bracketed}. "
                "Use the power or linear relation, or give --temperature-unit."
            )
        return replace(self, column=header)

    @property
    def is_thermal(self) -> bool:
        return self.relation in ("arrhenius", "eyring")

    @property
    def assumes_celsius(self) -> bool:
        return self.is_thermal and not (self.unit or temperature_unit(self.column))

    @property
    def temperature_unit(self) -> str:
        return self.unit or temperature_unit(self.column) or "C"

    def kelvin(self, stress: Array) -> Array:
        factor, shift = _KELVIN[self.temperature_unit]
        return stress * factor + shift

    def check(self, stress: Array) -> None:
        """Refuse values at which the relation is not defined."""
        lowest = float(np.min(stress))
        if self.relation == "power" and lowest <= 0:
            raise InputError(
                f"'{self.column}' is {lowest:g}, but the power relation needs a positive stress. "
                "Correct the value, or use the linear relation."
            )
        if self.is_thermal and self.kelvin(np.asarray(lowest)) <= 0:
            raise InputError(
                f"'{self.column}' is {lowest:g} {self.temperature_unit}, which is not above absolute zero. "
                "Correct the value or the temperature unit."
            )

    def covariate(self, stress: Array) -> Array:
        if self.is_thermal:
            return -1 / (BOLTZMANN_EV_PER_K * self.kelvin(stress))
        return np.log(stress) if self.relation == "power" else stress
