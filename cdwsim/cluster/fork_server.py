"""The process that local workers are forked from. It imports while the head does."""

import os
from multiprocessing import forkserver, resource_tracker

from cdwsim.interrupts import holding_ctrl_c

_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")},
    "PYTHONSAFEPATH": "1",  # or a user's random.py in the working directory would be imported
    "PYTHONWARNINGS": "ignore:resource_tracker",  # it tidies up after Ctrl-C, and need not say so
    # Or glibc keeps freed arrays, and a worker's memory creeps up from block to block.
    "MALLOC_MMAP_THRESHOLD_": str(2**22),
    "MALLOC_TRIM_THRESHOLD_": str(2**24),
}


def start() -> bool:
    """Start it unless it runs. That fails where TMPDIR is too long a path for a socket."""
    os.environ.update({k: v for k, v in _ENVIRONMENT.items() if not os.environ.get(k)})
    forkserver.set_forkserver_preload(["cdwsim.pipeline.preload"])
    try:
        resource_tracker.ensure_running()  # first, because its start would end the hold
        with holding_ctrl_c():  # or the server would print a traceback. `preload` ends its hold.
            forkserver.ensure_running()
    except OSError:
        return False
    return True
