"""Toy work and real processes for the tests of `cluster`."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

# A module in a folder of its own, so that workers and scripts can import it, each in any version.
TOY = '''
import ctypes, os, signal, subprocess, sys, threading, time
from pathlib import Path

__version__ = os.environ.get("TOY_VERSION", "1.0")


class Toy:
    """Takes (method, *arguments). Like a solver, it cannot be pickled once it has been called."""

    lock = None
    calls = 0

    def __call__(self, item):
        self.lock = self.lock or threading.Lock()
        assert self.lock.acquire(blocking=False), "called by two threads at once"
        try:
            self.calls += 1
            return getattr(self, item[0])(*item[1:])
        finally:
            self.lock.release()

    def square(self, number, seconds=0):
        time.sleep(seconds)
        return number**2

    def identify(self, seconds=0):
        time.sleep(seconds)
        return os.getpid(), self.calls

    def evaluate(self, expression):
        return eval(expression)

    def hang(self, marker):
        """Sleep in C, holding the interpreter's lock."""
        Path(marker).write_text(str(os.getpid()))
        ctypes.PyDLL(None).sleep(100)

    def hang_in_program(self, marker):
        program = subprocess.Popen(["sleep", "100"])
        Path(marker).write_text(str(program.pid))
        program.wait()

    def hang_once(self, marker):
        return "retried" if Path(marker).exists() else self.hang(marker)
'''


@pytest.fixture(scope="session")
def toy_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy")
    (folder / "toy_work.py").write_text(TOY)
    return folder


@pytest.fixture(scope="session")
def toy(toy_folder):
    """The class of the toy function."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(toy_folder)
        yield __import__("toy_work").Toy


class Processes:
    """Starts Python processes, watches processes, and ends those that it started."""

    def __init__(self, toy_folder):
        self.path = os.pathsep.join([str(toy_folder), str(Path(__file__).parents[2])])
        self.started = []

    def python(self, *arguments, env=None, **options):
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            env=os.environ | {"PYTHONPATH": self.path} | (env or {}),
            start_new_session=True,
            text=True,
            **options,
        )
        self.started.append(process)
        return process

    @staticmethod
    def until(condition):
        deadline = time.monotonic() + 60
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.02)
        return value

    def pid_in(self, marker):
        return int(self.until(lambda: marker.exists() and marker.read_text()))

    def have_ended(self, *pids):
        def is_alive(pid):
            with suppress(psutil.NoSuchProcess):
                return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE

        return self.until(lambda: not any(map(is_alive, pids)))

    @staticmethod
    def listening_addresses(*pids):
        sockets = [socket for pid in pids for socket in psutil.Process(pid).net_connections()]
        return {socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN}


@pytest.fixture(scope="module")
def processes(toy_folder):
    processes = Processes(toy_folder)
    yield processes
    for process in processes.started:
        with process:
            process.kill()
