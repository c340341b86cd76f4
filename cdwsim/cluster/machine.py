"""Fitting a run to the limits and settings of a machine that was set up for other work."""

import os
import resource
import sys
import warnings
from contextlib import suppress
from pathlib import Path

from cdwsim.store.files import can_write

# Settings meant for other programs. Flags after `cdwsim run --` still reach Snakemake.
_NOT_FOR_US = ("SNAKEMAKE_PROFILE", "MPLBACKEND", "PYTHONWARNINGS", "TQDM_")
_FILES_A_JOB, _FILES_A_WORKER, _FILES_BESIDES = 4, 12, 64


def set_environment(spare: Path) -> None:
    """Set the variables for this process and its workers.

    Caches that have no home go to the `spare` folder.
    """
    for name in list(os.environ):
        if name.startswith(_NOT_FOR_US):
            del os.environ[name]
    if sys.warnoptions:  # PYTHONWARNINGS=error would make a library's grumble fatal
        sys.warnoptions.clear()
        warnings.simplefilter("ignore")
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (never raises)
    cache = Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache")
    if not can_write(cache / "snakemake/source-cache"):
        os.environ["XDG_CACHE_HOME"] = str(spare)
    settings = Path(os.environ.get("XDG_CONFIG_HOME") or home / ".config")
    if "MPLCONFIGDIR" in os.environ:
        needed = [Path(os.environ["MPLCONFIGDIR"])]
    else:
        needed = [cache / "matplotlib", settings / "matplotlib"]
    if not all(map(can_write, needed)):
        os.environ["MPLCONFIGDIR"] = str(spare / "matplotlib")


def allow_open_files() -> int:
    """Raise the limit on open files as far as the system lets us, and return it.

    macOS starts at 256 and calls its hard limit infinite, but refuses more than some 10,000.
    """
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in (2**20, 2**16, 10240, 4096, 1024):
        wanted = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        if soft == resource.RLIM_INFINITY or soft >= wanted:
            return max(soft, wanted)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            return wanted
    return soft


def most_jobs_in_flight(workers: int) -> int:
    """Each of Snakemake's jobs is a thread that holds a few files open."""
    free = allow_open_files() - _FILES_BESIDES
    return max(max(free - _FILES_A_WORKER * workers, free // 4) // _FILES_A_JOB, 2)
