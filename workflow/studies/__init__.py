"""Monte Carlo studies of estimators and intervals."""

from accelife.studies.result import Study
from accelife.studies.run import study

__all__ = ["Study", "study"]
