import json
import os
import shlex
import sys

import pytest

# Tests run in parallel processes; threads within each would only compete.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("MPLBACKEND", "Agg")

from hypothesis import settings  # noqa: E402

from accelife.cli import main  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Runs a command line in this process, in an empty folder, and gives its JSON or its text."""
    monkeypatch.chdir(tmp_path)

    def call(line, expected=0):
        monkeypatch.setattr(sys, "argv", ["accelife", *shlex.split(line)])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        assert (stopped.value.code or 0) == expected, err
        assert "Traceback" not in err
        return json.loads(out, parse_constant=pytest.fail) if "--json" in line and out else out or err

    return call
