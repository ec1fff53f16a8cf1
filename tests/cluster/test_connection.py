"""The pool on a scheduler and workers that were started separately."""

import os
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from distributed import Client

from cluster import ClusterError, Failure, Placement, Pool, SettingsError

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Site:
    """A `dask scheduler` on loopback, which gives a task up after it has lost two workers."""

    def __init__(self, processes, folder):
        self.processes = processes
        self.file = folder / "scheduler.json"
        (folder / "cluster.py").write_text(
            "raise ImportError('the far side must not depend on its own copy')"
        )
        self.scheduler = self.dask(
            "scheduler", "--port", 0, env={"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
        )
        self.client = Client(scheduler_file=str(self.file), set_as_default=False)

    def dask(self, *arguments, env=None):
        arguments = ["-m", "dask", *arguments, "--scheduler-file", self.file, *LOOPBACK]
        return self.processes.python(*arguments, env=env, cwd=self.file.parent, stderr=subprocess.DEVNULL)

    def worker(self, name, threads=1, env=None):
        return self.dask("worker", "--name", name, "--nthreads", threads, "--no-nanny", env=env)

    def is_clean(self):
        def leftovers(dask_scheduler):
            names = [*dask_scheduler.plugins, *dask_scheduler.worker_plugins, *dask_scheduler.tasks]
            return [name for name in names if name.startswith(("solvers", "batch"))]

        def children():
            return len(psutil.Process().children())

        return self.processes.until(
            lambda: (
                not self.client.run_on_scheduler(leftovers) and not any(self.client.run(children).values())
            )
        )


@pytest.fixture(scope="module")
def shared_site(processes, tmp_path_factory):
    site = Site(processes, tmp_path_factory.mktemp("site"))
    with site.client:
        yield site


@pytest.fixture
def empty_site(shared_site):
    shared_site.client.retire_workers(list(shared_site.client.nthreads()))
    return shared_site


@pytest.fixture
def site(shared_site):
    """With one worker of two threads."""
    if list(shared_site.client.nthreads().values()) != [2]:
        shared_site.client.retire_workers(list(shared_site.client.nthreads()))
        shared_site.worker("pair", threads=2)
        shared_site.client.wait_for_workers(1, timeout=60)
    return shared_site


def pool_of(toy, status=print, **placement):
    return Pool(toy(), Placement(**placement), package="toy_work", expected_items=1, status=status)


@pytest.mark.parametrize("way", ["address", "file", "client"])
def test_a_users_cluster_survives_a_crash_and_is_left_clean(site, toy, way):
    placement = {
        "address": {"scheduler": site.client.scheduler.address},
        "file": {"scheduler": str(site.file)},
        "client": {"client": site.client},
    }[way]
    workers = site.client.run(os.getpid)
    with pool_of(toy, **placement) as pool:
        assert pool.workers == 2
        results = pool.map(
            [("square", number, 0.005) for number in range(30)] + [("evaluate", "os._exit(1)")]
        )
    assert results == [number**2 for number in range(30)] + [
        Failure("It crashed its process (exit status 1)")
    ]
    assert site.is_clean()
    assert site.client.run(os.getpid) == workers


DRIVER = """
import sys, cluster, toy_work
placement = cluster.Placement(scheduler=sys.argv[1])
with cluster.Pool(toy_work.Toy(), placement, package="toy_work", expected_items=1) as pool:
    pool.map([("hang", sys.argv[2])] * 5)
"""


def test_a_killed_driver_leaves_a_users_cluster_clean(site, processes, tmp_path):
    driver = processes.python("-c", DRIVER, site.file, tmp_path / "pid")
    processes.pid_in(tmp_path / "pid")
    driver.kill()
    assert site.is_clean()


def test_a_lost_worker_costs_no_result_and_a_late_one_gets_the_function(site, toy, processes, tmp_path):
    items = [("square", number, 0.005) for number in range(30)]
    lines = []
    with pool_of(toy, lines.append, client=site.client) as pool, ThreadPoolExecutor() as thread:
        results = thread.submit(pool.map, [*items[:20], ("hang_once", tmp_path / "pid"), *items[20:]])
        solver = psutil.Process(processes.pid_in(tmp_path / "pid"))
        solver.parent().kill()
        processes.until(lambda: lines)
        site.worker("late")
        results = results.result()
    assert results.pop(20) == "retried"
    assert results == [number**2 for number in range(30)]
    assert lines[0].startswith("Waiting for workers")
    assert processes.have_ended(solver.pid)


def test_an_item_that_ends_whole_workers_is_isolated(empty_site, toy):
    for index in range(5):  # two for the batch, two for the item alone, and one to finish
        empty_site.worker(f"victim-{index}")
    empty_site.client.wait_for_workers(5, timeout=60)
    with pool_of(toy, client=empty_site.client, wait_seconds=20) as pool:
        pool.map([("square", 0)] * 10)
        fatal = ("evaluate", "os.kill(os.getppid(), 9), time.sleep(9)")
        results = pool.map([fatal] + [("square", number) for number in range(9)])
    assert results == [Failure("Every worker that took it was lost")] + [number**2 for number in range(9)]


def test_a_worker_with_another_version_is_refused_by_name(empty_site, toy):
    empty_site.worker("node-17", env={"TOY_VERSION": "0.9"})
    refusal = r"node-17 at tcp://127.* has toy_work 0\.9, but this process has 1\.0"
    with pytest.raises(ClusterError, match=refusal), pool_of(toy, client=empty_site.client):
        pass
    assert empty_site.is_clean()


def test_a_late_worker_with_another_version_is_refused_too(site, toy):
    with pool_of(toy, client=site.client) as pool:
        site.client.retire_workers(list(site.client.nthreads()))
        site.worker("node-18", env={"TOY_VERSION": "1.1"})
        with pytest.raises(ClusterError, match=r"node-18 .* has toy_work 1\.1"):
            pool.map([("square", 2)])


def test_waiting_for_workers_has_a_status_and_a_limit(empty_site, toy):
    lines = []
    pool = pool_of(toy, lines.append, client=empty_site.client, wait_seconds=0.3)
    with pytest.raises(ClusterError, match=r"waiting for workers after 0\.3 s.*dask worker"), pool:
        pass
    assert lines == ["Waiting for workers (0 s of at most 0.3 s)"]
    assert empty_site.is_clean()


def test_a_lost_scheduler_is_an_error(toy, processes, tmp_path):
    site = Site(processes, tmp_path)
    site.client.close()
    site.worker("orphan")
    with pool_of(toy, scheduler=str(site.file)) as pool, ThreadPoolExecutor() as thread:
        results = thread.submit(pool.map, [("hang", tmp_path / "pid")])
        processes.pid_in(tmp_path / "pid")
        site.scheduler.kill()
        with pytest.raises(ClusterError, match="scheduler is lost"):
            results.result(60)


def test_a_port_where_no_scheduler_answers(toy):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        pool = pool_of(toy, scheduler=f"127.0.0.1:{unused.getsockname()[1]}", wait_seconds=0.3)
        with pytest.raises(ClusterError, match="No Dask scheduler answers"), pool:
            pass


def test_bad_scheduler_files_addresses_and_clients(toy, tmp_path):
    file = tmp_path / "scheduler.json"
    with pytest.raises(ClusterError, match="scheduler file"), pool_of(toy, scheduler=file, wait_seconds=0.1):
        pass
    file.write_text("[1]")
    for placement, message in [
        ({"scheduler": str(file)}, "not a scheduler file"),
        ({"scheduler": str(file.parent / "mistyped" / file.name)}, "No scheduler file can appear"),
        ({"scheduler": str(file.parent)}, "No scheduler file can appear"),
        ({"scheduler": "nonsense://127.0.0.1:1"}, "Give an address"),
        ({"client": "a client"}, "distributed.Client"),
    ]:
        with pytest.raises(SettingsError, match=message), pool_of(toy, **placement):
            pass
