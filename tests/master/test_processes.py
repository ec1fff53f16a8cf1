"""Real processes that are killed, and a real Slurm: every run must end as the unbroken one does."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

import decomp
from tests import plants

DECOMP = [sys.executable, "-m", "decomp"]
EVALUATIONS = 400
SEARCH = ["--evaluations", str(EVALUATIONS), "--no-report"]
needs_slurm = pytest.mark.skipif("TEST_SLURM" not in os.environ, reason="no test Slurm; see .ci/slurm")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    case = decomp.load_case(plants.random_plant(11, ("cascade", "modes", "min_load"), steps=12))
    folder = tmp_path_factory.mktemp("unbroken") / "run"
    decomp.optimize(case, evaluations=EVALUATIONS, out=folder, workers=1, report=False)
    return folder


@pytest.fixture
def case_file(unbroken, tmp_path):
    return shutil.copytree(unbroken / "case", tmp_path / "my case") / "case.toml"


@pytest.fixture
def start():
    started = []

    def start(*command):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(list(map(str, command)), start_new_session=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


def rows(folder):
    path = folder / "evaluations.csv"
    return path.read_bytes().count(b"\n") - 1 if path.exists() else -1


def assert_same(folder, unbroken):
    for name in ("evaluations.csv", "front.csv"):
        assert (folder / name).read_bytes() == (unbroken / name).read_bytes()


def finish(process):
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors


def test_a_driver_stopped_at_several_moments_ends_with_the_same_front(unbroken, case_file, tmp_path, start):
    folder = tmp_path / "run"
    command = ["run", case_file, "--out", folder, *SEARCH]
    stops = [
        (0, signal.SIGKILL, 1),
        (50, signal.SIGINT, 2),
        (150, signal.SIGTERM, 1),
        (250, signal.SIGKILL, 2),
    ]
    for after, stop, workers in stops:
        driver = start(*DECOMP, *command, "--workers", workers)
        wait_until(lambda after=after: rows(folder) >= after)
        os.killpg(driver.pid, stop)
        _, errors = driver.communicate(timeout=60)
        assert driver.returncode == (-stop if stop == signal.SIGKILL else 130), errors
        assert "Traceback" not in errors
        assert stop == signal.SIGKILL or "decomp resume" in errors
        assert after <= len(decomp.load_run(folder).evaluations) < EVALUATIONS
        shutil.rmtree(case_file.parent, ignore_errors=True)
        command = ["resume", folder, "--no-report"]
    finish(start(*DECOMP, *command, "--workers", 2))
    assert_same(folder, unbroken)


def test_a_worker_killed_in_mid_generation_costs_nothing(unbroken, case_file, tmp_path, start):
    folder = tmp_path / "run"
    driver = start(*DECOMP, "run", case_file, "--out", folder, *SEARCH, "--workers", 2)
    wait_until(lambda: rows(folder) >= 50)
    workers = psutil.Process(driver.pid).children(recursive=True)
    max(workers, key=lambda worker: worker.cpu_times().user).kill()
    assert rows(folder) < EVALUATIONS
    finish(driver)
    assert_same(folder, unbroken)


def test_a_separately_started_scheduler_and_worker(unbroken, case_file, tmp_path, start):
    dask, address = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    start(*dask, "scheduler", "--port", 0, "--scheduler-file", address, *loopback)
    start(*dask, "worker", "--scheduler-file", address, "--nthreads", 1, "--no-nanny", *loopback)
    wait_until(address.exists)
    finish(start(*DECOMP, "run", case_file, "--out", tmp_path / "run", *SEARCH, "--scheduler", address))
    assert_same(tmp_path / "run", unbroken)


def test_a_script_without_a_main_guard_and_a_notebook_use_workers_and_their_own_model(tmp_path, start):
    (tmp_path / "script.py").write_text(
        """
import asyncio
from typing import ClassVar
import pandas, decomp, thermo_models

@thermo_models.register
class Stove(thermo_models.UnitModel):
    model: ClassVar[str] = "stove"
    load: ClassVar[str] = "heat"
    efficiency: float = thermo_models.parameter(meaning="Heat over wood")

    def modes(self):
        return (thermo_models.Mode("on", {"wood": -1 / self.efficiency, "heat": 1.0}),)

case = decomp.load_case({
    "power_unit": "kW", "time": {"periods": pandas.DataFrame({"hours": [10]})},
    "carriers": {"heat": {}, "wood": {"buy": 1}}, "demands": {"room": {"carrier": "heat", "load": 1}},
    "units": {"stove": {"model": "stove", "size": 1, "efficiency": {"min": 0.5, "max": 0.8}}},
})

async def cell():  # a notebook runs its cells inside an event loop
    return decomp.optimize(case, evaluations=20, workers=2)

for run in (decomp.optimize(case, evaluations=20, workers=2), asyncio.run(cell())):
    assert (run.evaluations["status"] == "ok").all(), run.evaluations["note"][0]
    print(round((run.front["total_cost"] * run.front["parameter.stove.efficiency"]).item(), 6))
"""
    )
    output, errors = start(sys.executable, tmp_path / "script.py").communicate(timeout=120)
    assert output.split() == ["10.0", "10.0"], errors


@needs_slurm
def test_a_submitted_job_that_is_requeued_continues_its_run(unbroken, case_file, tmp_path):
    folder = tmp_path / "a 'run' $(touch hacked)"
    command = [*DECOMP, "submit", case_file, "--out", folder, "--cores", "1", *SEARCH]
    job = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path).stdout.split()[2][
        :-1
    ]
    wait_until(lambda: rows(folder) >= 50)
    subprocess.run(["scontrol", "requeue", job], check=True)
    wait_until(lambda: json.loads((folder / "run.json").read_text())["status"] == "finished")
    wait_until(lambda: "on the front" in (folder / "job.log").read_text())
    assert "Interrupted" in (folder / "job.log").read_text()
    assert_same(folder, unbroken)
    assert not list(tmp_path.rglob("hacked"))


@needs_slurm
def test_workers_from_a_slurm_queue(unbroken, case_file, tmp_path, start):
    queue = tmp_path / "queue.toml"
    queue.write_text(f"""
        system = "slurm"
        memory = "2GB"
        walltime = "10min"
        interface = "lo"
        key_directory = "{tmp_path}"
        log_directory = "{tmp_path}"
        """)
    finish(start(*DECOMP, "run", case_file, "--out", tmp_path / "run", *SEARCH, "--queue", queue))
    assert_same(tmp_path / "run", unbroken)
