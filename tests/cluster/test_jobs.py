"""Job scripts, run by bash and by a real Slurm."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cluster import ClusterError, SettingsError, job_script, submit, walltime_seconds

AWKWARD = """a b 'c' "d" $(touch x) `touch y` %j #e \\ é"""
NEWLINES = "f\n#PBS -q other\r\n#SBATCH --partition=other\ntouch z"
ECHO = [sys.executable, "-c", "import json, os, sys; print(json.dumps([os.getcwd(), *sys.argv[1:]]))"]
needs_slurm = pytest.mark.skipif("TEST_SLURM" not in os.environ, reason="needs the Slurm of .ci/slurm")


def script_of(queue, command=("true",), **changes):
    defaults = {"name": "run", "cores": 2, "walltime": "90min", "log": Path("log"), "directory": Path()}
    return job_script(queue, command, **defaults | changes)


@pytest.mark.parametrize(
    ("queue", "directives"),
    [
        ("slurm", "--cpus-per-task=2|--time=01:30:00|--mem=1536M|--partition=long|--account=p-1|--requeue"),
        ("pbs", "-l select=1:ncpus=2:mem=1536mb|-l walltime=01:30:00|-q long|-A p-1|-r y"),
    ],
)
def test_directives(queue, directives):
    script = script_of(queue, memory="1.5 GB", partition="long", account="p-1")
    assert set(directives.split("|")) <= {line.partition(" ")[2] for line in script.splitlines()}


@pytest.mark.parametrize("queue", ["slurm", "pbs"])
def test_names_stay_text_and_a_rerun_appends(queue, tmp_path):
    text = AWKWARD + NEWLINES
    folder = tmp_path / text
    folder.mkdir()
    log = folder / "logs" / text
    script = script_of(queue, [*ECHO, text, AWKWARD, ""], name=text, log=log, directory=folder)
    assert len(script.splitlines()) == len(script_of(queue).splitlines())
    for _ in range(2):
        subprocess.run(["bash", "-c", script], cwd=tmp_path, check=True)
    assert list(map(json.loads, log.read_text().splitlines())) == [[str(folder), text, AWKWARD, ""]] * 2
    assert set(tmp_path.rglob("*")) == {folder, log.parent, log}


@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(st.lists(st.text(st.characters(codec="utf-8", exclude_characters="\0")), min_size=1, max_size=5))
def test_any_argument_arrives_unchanged(tmp_path_factory, words):
    log = tmp_path_factory.mktemp("job") / "log"
    subprocess.run(["bash", "-c", script_of("pbs", ["printf", r"%s\0", *words], log=log)], check=True)
    assert log.read_bytes().decode().split("\0")[:-1] == words


def test_setup_lines_are_shell_code(tmp_path):
    script = script_of("slurm", ["printenv", "SUM"], setup=["export SUM=$((1 + 2))"], log=tmp_path / "log")
    subprocess.run(["bash", "-c", script], check=True)
    assert (tmp_path / "log").read_text() == "3\n"


@pytest.mark.parametrize(
    ("text", "seconds"), [("02:30:05", 9005), ("1-01:00:00", 90_000), ("100:00:00", 360_000), ("2.5 h", 9000)]
)
def test_wall_times(text, seconds):
    assert walltime_seconds(text) == seconds


@pytest.mark.parametrize(
    "change",
    [
        {"walltime": "30:00"},
        {"walltime": "30"},
        {"walltime": "0h"},
        {"memory": "4"},
        {"cores": 0},
        {"partition": "a\nb"},
        {"account": "$(id)"},
        {"command": ["\0"]},
        {"command": []},
        {"queue": "sge"},
    ],
)
def test_bad_settings_are_refused(change):
    with pytest.raises(SettingsError):
        script_of(**{"queue": "slurm"} | change)


def test_submitting_to_a_stand_in_for_pbs(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ClusterError, match=r"Cannot run qsub.*login node"):
        submit("pbs", "script")
    (tmp_path / "qsub").write_text('#!/bin/sh\nread line; echo Welcome; echo "$line.server"')
    (tmp_path / "qsub").chmod(0o755)
    assert submit("pbs", "42\n") == "42.server"


@needs_slurm
def test_slurm_runs_a_script_with_awkward_names(processes, tmp_path):
    text = AWKWARD + NEWLINES
    log = tmp_path / text
    script = script_of("slurm", [*ECHO, text], name=text, memory="1GB", log=log, directory=tmp_path)
    job = submit("slurm", script)
    assert json.loads(processes.until(lambda: log.exists() and log.read_text())) == [str(tmp_path), text]
    shown = subprocess.check_output(["scontrol", "show", "job", job], text=True)
    assert f"JobName={AWKWARD}f #PBS -q other  #SBATCH --partition=other touch z\n" in shown
    assert {"Requeue=1", "Partition=main", "TimeLimit=01:30:00", "CPUs/Task=2"} <= set(shown.split())
    assert list(tmp_path.iterdir()) == [log]


@needs_slurm
def test_slurms_refusal_is_passed_on():
    with pytest.raises(ClusterError, match="invalid partition"):
        submit("slurm", script_of("slurm", partition="absent"))
