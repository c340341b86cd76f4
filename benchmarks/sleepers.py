"""A scheduler with many workers whose blocks only sleep, to show what the head can keep busy.

    python -m benchmarks.sleepers WORKERS SECONDS

It prints its address, and then the start and end of each block. With SECONDS = 0, a block of the
first round waits until every worker has one.
"""

import asyncio
import contextlib
import logging
import resource
import sys
import threading
import time

import dask
from distributed import Scheduler, Worker

from cdwsim.cluster.queues import LOOPBACK, NO_DASHBOARD
from cdwsim.cluster.remote import Site
from cdwsim.pipeline import tasks
from cdwsim.store.blocks import Block


async def serve(workers: int, seconds: float) -> None:
    all_busy = threading.Event()
    first_round = threading.Barrier(workers, all_busy.set, timeout=120)

    def block(site: Site, wanted: Block) -> None:
        start = time.time()
        if not seconds and not all_busy.is_set():
            first_round.wait()
        time.sleep(seconds)
        (site.root / wanted.path).mkdir(parents=True)
        sys.stdout.write(f"{start} {time.time()}\n")

    tasks.block = block
    async with contextlib.AsyncExitStack() as stack:
        scheduler = await stack.enter_async_context(Scheduler(host=LOOPBACK, **NO_DASHBOARD))
        for _ in range(workers):
            worker = Worker(
                scheduler.address, host=LOOPBACK, nthreads=1, memory_limit=0, **NO_DASHBOARD
            )
            await stack.enter_async_context(worker)
        print(scheduler.address, flush=True)
        await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    # These workers share one process, which their self-monitoring would swamp.
    monitor = {"interval": "1h", "gil": {"enabled": False}, "disk": False}
    admin = {"system-monitor": monitor, "tick": {"interval": "1h", "cycle": "1h", "limit": "2h"}}
    quiet = {"distributed": {"admin": admin, "worker": {"profile": {"enabled": False}}}}
    dask.config.update(dask.config.config, quiet)
    logging.disable(logging.CRITICAL)
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    asyncio.run(serve(int(sys.argv[1]), float(sys.argv[2])))
