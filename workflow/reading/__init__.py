"""Reading test results and stress profiles as people save them, and writing tables safely.

`life_data.read` takes a source through four stages; `profile` and `mission` share the first.

1. Cells: `sources` makes a `Table` from text (`delimited`, `bulk`), a `workbook` or `frames`; `layout` finds headers.
2. Shape: `wide` stacks columns that run across the page.
3. Roles: `roles` and `status_column` choose the columns, by the words in `vocabulary` and `count_headers`.
4. Rows: `rows`, `elapsed` or `readouts` give each unit's bounds. `coding` and `lots` ask whether the numbers bear that
   reading out, and `stresses` and `modes` read the rest.
"""

from accelife.reading.life_data import read
from accelife.reading.mission import read_mission
from accelife.reading.profile import read_profile
from accelife.reading.sources import datasets
from accelife.reading.writing import write_csv
from accelife.storage.atomic import atomic_path

__all__ = ["atomic_path", "datasets", "read", "read_mission", "read_profile", "write_csv"]
