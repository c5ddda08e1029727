"""Written files are whole, exact and inert."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from accelife.censoring.errors import InputError
from accelife.reading import atomic_path, read, write_csv


def written(frame):
    stream = io.StringIO()
    write_csv(frame, stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "header", ["<script>alert(1)</script>", r"$\frac$", "=1+1", "'=1", "@A1", "-5 V", "a;=1", '"{0}"', "温度"]
)
def test_hostile_headers_stay_text_and_come_back(header, tmp_path):
    write_csv(pd.DataFrame({"time": [5.5, 6], header: [-7, 8]}), tmp_path / "out.csv")
    assert next(csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines()))[1][0] not in "=+-@"
    assert read(tmp_path / "out.csv").stresses[header].tolist() == [-7, 8]


def test_terminal_escapes_do_not_pass_through():
    data = read(io.StringIO("time,a\x1b[2J\n5,\x1b[31m\n6,7\n7,8\n"))
    assert all(label.isprintable() for column in data.categories.values() for label in column.labels)
    assert all(text.isprintable() for item in data.unusable.items() for text in item)
    assert len(data.unusable) == 1


def test_text_cells_are_neutralised_and_numbers_are_not():
    frame = pd.DataFrame({"cell": ["=1", "+1", "\t1", "\r1", -1.5, None]}, index=pd.Index([*"-bcdef"], name="name"))
    rows = list(csv.reader(io.StringIO(written(frame), newline="")))
    assert [row[1] for row in rows] == ["cell", "'=1", "'+1", "'\t1", "'\r1", "-1.5", ""]
    assert rows[1][0] == "'-"


@given(st.lists(st.floats(1e-300, 1e300), min_size=1, max_size=10))
def test_floats_round_trip(times):
    assert read(io.StringIO(written(pd.DataFrame({"time": times, "status": 1})))).lower.tolist() == times


def test_failed_write_keeps_the_old_file(tmp_path):
    target = tmp_path / "report.html"
    target.write_text("old")

    def fail_halfway():
        with atomic_path(target) as draft:
            draft.write_text("half")
            raise RuntimeError

    with pytest.raises(RuntimeError):
        fail_halfway()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("report.html", "old")]


def test_new_file_has_the_usual_permissions(tmp_path):
    (tmp_path / "usual").touch()
    write_csv(pd.DataFrame({"a": [1]}), tmp_path / "new")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode


@pytest.mark.parametrize(("name", "message"), [("missing/out.csv", "folder does not exist"), (".", "is a folder")])
def test_unwritable_paths(name, message, tmp_path):
    with pytest.raises(InputError, match=message):
        write_csv(pd.DataFrame({"a": [1]}), tmp_path / name)
