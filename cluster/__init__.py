"""Run a function over batches on Dask: on this machine, a running scheduler or a batch queue."""

from cluster.cores import usable_cores
from cluster.errors import ClusterError, Failure, SettingsError
from cluster.jobs import job_script, submit
from cluster.placement import Placement
from cluster.pool import Pool
from cluster.resources import walltime_seconds

__all__ = [
    "ClusterError",
    "Failure",
    "Placement",
    "Pool",
    "SettingsError",
    "job_script",
    "submit",
    "usable_cores",
    "walltime_seconds",
]
