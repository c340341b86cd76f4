"""The Dask workers of a run: on this machine, behind a running scheduler, or from a batch queue."""

import asyncio
import contextlib
import logging
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from cdwsim.cluster import fork_server
from cdwsim.cluster.fleet import Fleet, occupancy
from cdwsim.cluster.keys import new_security
from cdwsim.cluster.queues import LOOPBACK, NO_DASHBOARD, Queue
from cdwsim.cluster.remote import CutOff, PutOff, Site, pickled_call
from cdwsim.config.cluster import Cluster
from cdwsim.console import say
from cdwsim.errors import CdwsimError, RunError
from cdwsim.store.folder import LOGS
from cdwsim.turns import PATIENCE_SECONDS

_CONNECT_SECONDS = 10
_SECONDS_PUT_OFF = 0.5
URGENT = 10**15  # a priority above that of any block: later steps run as soon as they can
_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "1GB",  # a reduction's sums
    "logging.distributed": "critical",
    # What feeds a dashboard, which we do not serve, would take a twentieth of a core.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    # Dask opens an HTTP port beside each of its own, and that one asks for no key.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
# For a cluster that we start ourselves. These overrule what a site has set for its other uses.
_OWN_SETTINGS = {
    "distributed.scheduler.worker-saturation": 1.0,  # no task waits behind a busy worker
    "distributed.scheduler.work-stealing": True,
    "distributed.scheduler.idle-timeout": None,  # a wait in the queue may be long
    "distributed.scheduler.no-workers-timeout": None,
    "distributed.worker.lifetime.duration": None,
    "distributed.worker.use-file-locking": False,
}


def _local_cluster(workers: int) -> Any:
    """Start workers on this machine. They get keys too, since every account can reach loopback."""
    import dask
    from distributed import LocalCluster

    method = "forkserver" if fork_server.start() else "spawn"
    dask.config.set({"distributed.worker.multiprocessing-method": method})
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=LOOPBACK,
        protocol="tls://",
        security=new_security(),
        dashboard_address=None,
        scheduler_kwargs=dict(NO_DASHBOARD),
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )


def _scheduler_for(queue: Queue) -> tuple[Any, list[str]]:
    """Start a scheduler with new TLS keys, and return it with the arguments that workers need."""
    from distributed import Scheduler, SpecCluster

    security = new_security()
    ours = {"protocol": "tls://", "security": security, "idle_timeout": None, **NO_DASHBOARD}
    options = queue.site.scheduler_options(ours)
    cluster = SpecCluster(
        scheduler={"cls": Scheduler, "options": options},
        security=security,
        silence_logs=logging.CRITICAL,
    )
    address = options.get("contact_address") or cluster.scheduler_address
    connection = [f"tls://{address.rpartition('://')[2]}", "--protocol", "tls://"]
    for part in ("ca_file", "cert", "key"):
        file = queue.folder / f"{part}.pem"
        file.touch(mode=0o600)
        file.write_text(security.get_tls_config_for_role("worker")[part])
        connection += [f"--tls-{part.replace('_', '-')}", str(file)]
    return cluster, connection


async def _require_an_answer(address: str) -> None:
    """Client waits for ever at a port that accepts a connection and then says nothing."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        await asyncio.wait_for(scheduler.identity(), _CONNECT_SECONDS)


def _client_at(address: str) -> Any:
    from distributed import Client

    try:
        asyncio.run(_require_an_answer(address))
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = str(error) or "no answer"
        raise RunError(
            f"cannot reach a Dask scheduler at {address}: {cause}. Is it running there?"
        ) from None


def _key() -> str:
    return f"cdwsim-{uuid.uuid4().hex}"


class Workers:
    """Make this in the main thread.

    `stop` ends the run with a message, and is called for faults that no task is waiting on.
    """

    def __init__(self, config: Cluster, site: Site, stop: Callable[[str], None]) -> None:
        self._site, self._closing = site, threading.Event()
        self._cluster: Any = None
        self._fleet: Fleet | None = None
        self._n_joined = 0
        self._unfinished: set[Any] = set()
        self._n_local = config.workers if config.kind == "local" else 0
        try:
            self._client = self._connect(config)
        except CdwsimError:
            raise
        except Exception as error:
            cause = " ".join(str(error.__cause__ or error).split()).rstrip(".")
            raise RunError(
                f"cannot start the workers: {cause}. Check the config's `cluster`, and Dask's own "
                "settings in DASK_* variables and ~/.config/dask"
            ) from None
        if config.kind == "address":
            with self._faults_in_words():
                self._client.run(pickle.loads, pickled_call(site))
        # Dask holds tasks back, and so heeds priorities across workers, only in a large group of
        # keys with one prefix. It remembers the size of a group while we keep one of its futures.
        self._kept = self._client.submit(int, key=_key())
        if self._fleet:
            threading.Thread(target=self._tend, args=[self._fleet, stop], daemon=True).start()

    def _connect(self, config: Cluster) -> Any:
        import dask

        dask.config.set(_SETTINGS)
        if config.address:
            return _client_at(config.address)
        from distributed import Client

        dask.config.set(_OWN_SETTINGS, temporary_directory=str(self._site.scratch))
        if config.is_queue:
            queue = Queue(config, self._site.scratch, self._site.root / LOGS / "cluster")
            queue.require_commands()
            self._cluster, connection = _scheduler_for(queue)
            self._fleet = Fleet(queue, connection)
            if unused := queue.unused_settings(connection):
                cause = "since the config's `cluster` or the run itself sets them"
                say(f"These settings of jobqueue.yaml are not used, {cause}: {'; '.join(unused)}.")
        else:
            self._cluster = _local_cluster(config.workers)
        return Client(self._cluster, timeout=_CONNECT_SECONDS, set_as_default=False)

    def _tend(self, fleet: Fleet, stop: Callable[[str], None]) -> None:
        try:
            while not self._closing.wait(0.5):
                n_tasks = sum(not future.done() for future in list(self._unfinished))
                fleet.tend(n_tasks, self._client.run_on_scheduler(occupancy))
        except Exception as error:
            if not self._closing.is_set():
                stop(str(error) or repr(error))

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

    def _gather(self, pickled_calls: list[bytes], priority: int) -> list[Any]:
        with self._faults_in_words():
            # The client's `map` would hash the calls, which takes long if they hold large sums.
            submit = partial(self._client.submit, pickle.loads, priority=priority)
            futures = [submit(call, key=_key()) for call in pickled_calls]
            self._unfinished.update(futures)
            try:
                return list(self._client.gather(futures))
            finally:
                self._unfinished.difference_update(futures)

    def _try_all(self, task: str, calls: list[Any], priority: int, may_wait: bool) -> list[Any]:
        pickled_calls = [pickled_call(self._site, task, *call, may_wait=may_wait) for call in calls]
        try:
            return self._gather(pickled_calls, priority)
        except CutOff as error:  # that node may have been a slow one
            say(f"A {task} {error}. It gets one more try.")
        return self._gather(pickled_calls, priority)

    def run_all(self, task: str, calls: list[tuple[Any, ...]], priority: int = URGENT) -> list[Any]:
        """Run one of `tasks` once for each tuple of arguments, and wait for the results.

        A worker does not wait for a kernel that another is compiling. It hands the task back, and
        takes other work.
        """
        results = self._try_all(task, calls, priority, may_wait=False)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while put_off := [k for k, result in enumerate(results) if isinstance(result, PutOff)]:
            time.sleep(_SECONDS_PUT_OFF)
            is_late = time.monotonic() > deadline
            again = self._try_all(task, [calls[k] for k in put_off], priority, may_wait=is_late)
            for k, result in zip(put_off, again, strict=True):
                results[k] = result
        return results

    def run(self, task: str, *arguments: Any, priority: int = URGENT) -> Any:
        return self.run_all(task, [arguments], priority)[0]

    def threads(self) -> int:
        """Count the threads of the workers that have joined."""
        with self._faults_in_words():
            return sum(self._client.nthreads().values())

    def news(self) -> dict[str, Any]:
        """Say how many workers have joined, and how any batch jobs stand."""
        jobs = {"jobs": self._fleet.news()} if self._fleet else {}
        with contextlib.suppress(Exception):  # whoever waits for a task reports a lost scheduler
            self._n_joined = self._client.sync(self._count_joined, callback_timeout=1)
        return {"workers": self._n_joined} | jobs

    async def _count_joined(self) -> int:
        return sum((await self._client.nthreads()).values())

    def cancel_jobs(self) -> None:
        self._closing.set()
        if self._fleet:
            self._fleet.close()

    def close(self) -> None:
        """Stop what we started. A scheduler that was already running stays so."""
        self.cancel_jobs()
        with contextlib.suppress(Exception):
            if self._n_local:  # one that is restarting after a crash would close with a traceback
                self._client.wait_for_workers(self._n_local, timeout=10)
        with contextlib.suppress(Exception):
            self._client.close(timeout=3)
        if self._cluster is not None:
            self._cluster.close()
