"""What a user waits for, as a share of the time that an earlier release takes for the same.

The two take turns, on that release's configs and with two workers. Each has a folder of its own
for its compiled kernels, which is emptied before anything that is timed with nothing compiled.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import yaml

from benchmarks import release
from benchmarks.table import heading, row

FIRST_CALLS = {
    "first `evolve` of a ring": "cdwsim.evolve(cdwsim.phases(1024))",
    "first `state_at` of a lattice": "cdwsim.state_at(cdwsim.phases(32, dim=2), 0.1)",
    "first `evolve` of the full ring": "cdwsim.evolve(cdwsim.phases(256), model='full', lam=10)",
}
_TEN_RINGS = "sweeps: {t: {protocol: threshold, realizations: {1024: 10}}}"
# This prints the seconds of some sweeps of the default config, from a 32nd of their realizations.
_KERNELS = """
import itertools, sys, time
import cdwsim, yaml

sweeps, total = yaml.safe_load(open(sys.argv[1]))["sweeps"], 0
for keys in (sweeps[name] for name in sys.argv[2:]):
    sizes, scanned = keys.pop("realizations"), keys.pop("lam", [None])
    for (L, n), lam in itertools.product(sizes.items(), scanned):
        share = int(float(n)) // 32
        cdwsim.simulate(L=L, n=1, **keys, **({"lam": lam} if lam else {}))
        start = time.perf_counter()
        cdwsim.simulate(L=L, n=share, **keys, **({"lam": lam} if lam else {}))
        total += (time.perf_counter() - start) * float(n) / share
print(total)
"""


class Version(NamedTuple):
    python: Path
    folder: Path  # where it runs

    def output(self, *arguments: str | Path) -> str:
        env = os.environ | {"NUMBA_CACHE_DIR": str(self.folder / "kernels")}
        env.pop("PYTHONDONTWRITEBYTECODE", None)  # which containers set, and users do not
        command = [self.python, *arguments]
        done = subprocess.run(command, cwd=self.folder, env=env, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
        return done.stdout

    def seconds(self, *arguments: str | Path, without: tuple[str, ...]) -> float:
        """Time a process from its start to its end, after deleting some folders."""
        for name in without:
            shutil.rmtree(self.folder / name, ignore_errors=True)
        start = time.perf_counter()
        self.output(*arguments)
        return time.perf_counter() - start


def _first_call(code: str, version: Version) -> float:
    return version.seconds("-c", f"import cdwsim; {code}", without=("kernels",))


def _run(config: str, without: tuple[str, ...], version: Version, *targets: str) -> float:
    on_two_workers = yaml.safe_load(config) | {"cluster": {"workers": 2}, "results": "results"}
    (version.folder / "config.yaml").write_text(yaml.safe_dump(on_two_workers, sort_keys=False))
    return version.seconds("-m", "cdwsim", "run", "--", *targets, without=without)


def _ten_rings(version: Version) -> float:
    return _run(_TEN_RINGS, ("results",), version, "datasets")


def _kernels(name: str, version: Version) -> float:
    return float(version.output("-c", _KERNELS, release.SOURCE / "config.yaml", name))


def _in_turns(versions: list[Version], timed: Callable[[Version], float], n: int) -> np.ndarray:
    """Return the seconds on (repeat, version)."""
    return np.array([[timed(version) for version in versions] for _ in range(n)])


def _share(name: str, seconds: np.ndarray, *limits: float) -> None:
    now, then = seconds.T
    must, aim = limits or (None, None)
    row(name, now / then, must, aim, f"{median(now):.1f} s over {median(then):.1f} s")


def main() -> None:
    heading(f"Waiting, over that of release {release.VERSION}")
    pythons = Path(sys.executable), release.python_of_release()
    default = (release.SOURCE / "config.yaml").read_text()
    quick = (release.SOURCE / "workflow/configs/quick.yaml").read_text()
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        versions = list(map(Version, pythons, map(Path, (ours, theirs))))
        in_turns, cold = partial(_in_turns, versions), ("kernels", "results")
        in_turns(_ten_rings, 1)  # after which Python has its own compiled files
        for name, code in FIRST_CALLS.items():
            _share(f"{name}, nothing compiled", in_turns(partial(_first_call, code), 3), 0.6, 0.3)
        _share("quick config, nothing compiled", in_turns(partial(_run, quick, cold), 3), 0.6, 0.4)
        seconds = in_turns(partial(_run, default, cold), 1)
        _share("default config, nothing compiled", seconds, 0.7, 0.5)
        seconds = in_turns(partial(_run, default, ("results/figures", "results/paper")), 3)
        _share("its figures and report", seconds, 0.7, 0.4)
        names = "threshold", "full", "statics", "flat"
        of_each = {name: in_turns(partial(_kernels, name), 3) for name in names}
        _share("its kernels of these sweeps", np.sum(list(of_each.values()), axis=0), 0.8, 0.5)
        for name, seconds in of_each.items():
            _share(f"    {name}", seconds)
        _share("a run of 10 rings, to its dataset", in_turns(_ten_rings, 5), 0.8, 0.5)
