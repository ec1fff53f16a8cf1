"""Run a function over batches on Dask: on this machine, a running scheduler or a batch queue."""

from cluster.cores import usable_cores
from cluster.errors import ClusterError, Failure, SettingsError
from cluster.placement import Placement
from cluster.pool import Pool

__all__ = ["ClusterError", "Failure", "Placement", "Pool", "SettingsError", "usable_cores"]
