"""The Dask workers of a run: on this machine, behind a running scheduler, or from a batch queue."""

import asyncio
import contextlib
import logging
import pickle
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from cdwsim.errors import RunError
from cdwsim.pipeline import fork_server
from cdwsim.pipeline.cluster_config import Cluster
from cdwsim.pipeline.folder import LOGS
from cdwsim.pipeline.queues import LOOPBACK, NO_DASHBOARD, queue_cluster
from cdwsim.pipeline.remote import Site, parcel

_CONNECT_SECONDS = 10
URGENT = 10**15  # a priority above that of any block: later steps run as soon as they can
_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "1GB",  # a reduction's sums
    "logging.distributed": "critical",
    # What feeds a dashboard, which we do not serve, would take a twentieth of a core.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


def warm_up() -> None:
    """Have local workers start warm if they can, and else each from nothing."""
    import dask

    method = "forkserver" if fork_server.start() else "spawn"
    dask.config.set({"distributed.worker.multiprocessing-method": method})


def _local_cluster(workers: int) -> Any:
    import dask
    from distributed import LocalCluster

    warm_up()
    # With the scheduler so near, no task need wait behind a busy worker while another is idle.
    dask.config.set({"distributed.scheduler.worker-saturation": 1.0})
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs=dict(NO_DASHBOARD),
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )


async def _knock(address: str) -> None:
    """Client waits for ever at a port that accepts a connection and then says nothing."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        await asyncio.wait_for(scheduler.identity(), _CONNECT_SECONDS)


class Workers:
    """Make this in the main thread: dask-jobqueue can be imported nowhere else.

    `stop` ends the run with a message, and is called for faults that no task is waiting on.
    """

    def __init__(self, config: Cluster, site: Site, stop: Callable[[str], None]) -> None:
        import dask

        dask.config.set(_SETTINGS)
        from distributed import Client

        self._site, self._cluster = site, None
        self._kept: Any = None
        self._n_local = config.workers if config.kind == "local" else 0
        if config.kind == "local":
            self._cluster = _local_cluster(config.workers)
        elif config.is_queue:
            self._cluster = queue_cluster(config, site.scratch, site.root / LOGS / "cluster", stop)
        try:
            if config.address:
                asyncio.run(_knock(config.address))
            self._client = Client(
                self._cluster or config.address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise RunError(
                f"cannot reach a Dask scheduler at {config.address}: "
                f"{str(error) or 'no answer'}. Is it running there?"
            ) from None
        if config.kind == "address":
            with self._faults_in_words():
                self._client.run(pickle.loads, parcel(self._site))

    @contextlib.contextmanager
    def _faults_in_words(self) -> Iterator[None]:
        try:
            yield
        except ModuleNotFoundError as error:
            raise RunError(
                f"a worker has no module {error.name}. Install cdwsim where the workers run"
            ) from None
        except Exception as error:
            if isinstance(error, CancelledError) or self._client.status != "running":
                cure = "Finished blocks are kept: run again"
                raise RunError(f"lost the Dask scheduler. {cure}") from None
            raise

    def run_all(self, task: str, calls: list[tuple[Any, ...]], priority: int = URGENT) -> list[Any]:
        """Run one of `tasks` once for each tuple of arguments, and wait for the results."""
        parcels = [parcel(self._site, task, *arguments) for arguments in calls]
        # Dask holds tasks back, and so heeds priorities across workers, only in a large group of
        # keys with one prefix. It remembers the size of a group while we keep one of its futures.
        keys = [f"cdwsim-{uuid.uuid4().hex}" for _ in calls]
        with self._faults_in_words():
            futures = self._client.map(pickle.loads, parcels, key=keys, priority=priority)
            self._kept = self._kept or futures[0]
            return list(self._client.gather(futures))

    def run(self, task: str, *arguments: Any, priority: int = URGENT) -> Any:
        return self.run_all(task, [arguments], priority)[0]

    def threads(self) -> int:
        """Of the workers that have joined."""
        with self._faults_in_words():
            return sum(self._client.nthreads().values())

    def any_joined(self) -> bool:
        return self.threads() > 0

    def close(self) -> None:
        """Stop what we started. A scheduler that was already running stays so."""
        with contextlib.suppress(Exception):
            if self._n_local:  # one that is restarting after a crash would close with a traceback
                self._client.wait_for_workers(self._n_local, timeout=10)
        with contextlib.suppress(Exception):
            self._client.close(timeout=3)
        if self._cluster is not None:
            self._cluster.close()
