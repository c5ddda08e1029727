"""Reading test results and stress profiles as people save them, and writing tables safely."""

from accelife.reading.life_data import read
from accelife.reading.mission import read_mission
from accelife.reading.profile import read_profile
from accelife.reading.sources import datasets
from accelife.reading.writing import write_csv
from accelife.storage.atomic import atomic_path

__all__ = ["atomic_path", "datasets", "read", "read_mission", "read_profile", "write_csv"]
