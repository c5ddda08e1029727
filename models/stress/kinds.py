"""Every kind of stress model, by the name under which it is stored."""

from accelife.models.stress.base import NoStress, Stress
from accelife.models.stress.log_linear import ConstantStress
from accelife.models.stress.partial import AcceleratedGroup, StepStress
from accelife.models.stress.profile import StressProfile

KINDS: dict[str, type[Stress]] = {
    one.kind: one for one in (NoStress, ConstantStress, StressProfile, StepStress, AcceleratedGroup)
}
