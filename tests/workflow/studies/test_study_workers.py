"""Studies in worker processes and on a Dask cluster, stopped in every way."""

import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pandas as pd
import pytest
from test_study import EXAMPLE, EXPONENTIAL

import accelife as al
from accelife.studies import workers

SPEC = EXPONENTIAL | {"methods": ["mle", "bayes"], "replicates": 1200}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
OWN_FAMILY = """
import sys
import accelife as al

class Rayleigh(al.ScaleFamily):
    name = "rayleigh"

    def standard_log_hazards(self, xp, z):
        return 2 * z, xp.log(2.0) + z

spec = {"family": "rayleigh", "truth": {"scale": 3}, "scheme": "complete", "grid": {"n": [10, 20]}, "replicates": 50}
here = al.study(spec, jobs=1).summary
assert here.equals(al.study(spec, jobs=2).summary)
assert here.equals(al.study(spec, scheduler=sys.argv[1]).summary)
"""


@pytest.fixture(scope="module")
def expected():
    return al.study(SPEC, jobs=1).replicates()


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0, "silence_logs": 50}
    # Dask serves HTTP on every interface unless it is told otherwise, even without a dashboard.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, scheduler_kwargs=scheduler, **options) as running:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", running.scheduler_address]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--no-nanny", "--nthreads", "1"]
        processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            wait_for(lambda: len(running.scheduler.workers) == 2)
            yield running.scheduler_address, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def chunks_in(folder):
    return list(folder.glob("chunks/[!.]*.npz"))


def test_the_number_of_workers_changes_nothing():
    one, two = (al.study(EXAMPLE, jobs=jobs, replicates=110).replicates() for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_tiny_work_starts_no_workers(monkeypatch):
    monkeypatch.delattr(workers, "_in_processes")
    assert al.study(EXPONENTIAL, replicates=2000).summary["replicates"].tolist() == [2000]


@posix_only
@pytest.mark.parametrize("how", ["killed", "interrupted"])
def test_a_stopped_study_resumes(how, tmp_path, expected):
    script = f"import accelife as al\ntry: al.study({SPEC!r}, {str(tmp_path)!r}, jobs=2)\n"
    script += "except KeyboardInterrupt: raise SystemExit(130)"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, start_new_session=True) as process:
        wait_for(lambda: len(chunks_in(tmp_path)) >= 1)
        if how == "killed":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        # The pipe closes only when the workers have ended too.
        errors = process.communicate(timeout=60)[1]
    if how == "interrupted":
        assert (process.returncode, errors) == (130, b"")
    finished = {file: file.stat().st_mtime_ns for file in chunks_in(tmp_path)}
    assert len(finished) < 12
    pd.testing.assert_frame_equal(al.study(SPEC, tmp_path, jobs=1).replicates(), expected, check_exact=True)
    assert finished == {file: file.stat().st_mtime_ns for file in finished}


def test_a_user_s_own_family_reaches_the_workers(cluster):
    ended = subprocess.run([sys.executable, "-c", OWN_FAMILY, cluster[0]], capture_output=True, text=True, timeout=120)
    assert ended.returncode == 0, ended.stderr


def test_dask_survives_the_loss_of_a_worker(cluster, tmp_path, expected):
    address, processes = cluster
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(al.study, SPEC, tmp_path, scheduler=address)
        wait_for(lambda: len(chunks_in(tmp_path)) >= 1 or running.done())
        processes[0].kill()
        assert len(chunks_in(tmp_path)) < 12
        pd.testing.assert_frame_equal(running.result(120).replicates(), expected, check_exact=True)


def test_a_worker_of_another_version_runs_no_chunk(cluster, monkeypatch, tmp_path):
    monkeypatch.setattr(workers, "metadata", SimpleNamespace(version=lambda name: "0.0.1"))
    with pytest.raises(al.InputError, match=r"a Dask worker has accelife .*, and this is 0\.0\.1"):
        al.study(EXPONENTIAL, tmp_path, scheduler=cluster[0])
    assert not list(tmp_path.glob("chunks/*"))


def test_an_unreachable_scheduler(monkeypatch, tmp_path):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(al.InputError, match="cannot reach a Dask scheduler"):
            al.study(SPEC, tmp_path / "out", scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert not (tmp_path / "out").exists()


def test_dask_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(al.InputError, match=r"accelife\[dask\]"):
        al.study(SPEC, scheduler="never used")
