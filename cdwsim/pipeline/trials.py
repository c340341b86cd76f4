"""Trials of a user's functions, noted in the results folder so that an idle run needs none."""

import hashlib
import json
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from cdwsim.inputs.functions.host import run_apart
from cdwsim.protocols.declarations import Trial
from cdwsim.protocols.protocol import Protocol
from cdwsim.store.blocks import cover, series_folder, stored_spans

_MADE: dict[Path, Trial] = {}  # by this process, under the file that is to hold each


def measure_D() -> float:
    """The seconds that NumPy takes to draw one number here: the unit of all our costs."""
    import numpy as np  # a run with nothing to do does without it

    generator, buffer, times = np.random.default_rng(), np.empty(2**17), []
    for _ in range(201):
        start = time.perf_counter()
        generator.random(out=buffer)
        times.append(time.perf_counter() - start)
    return float(np.median(times)) / buffer.size


current_D = cache(measure_D)  # one value for a trial and for the estimate that rests on it


def _is_finished(sweep: Protocol, seed: int, root: Path) -> bool:
    for L, n in sweep.realizations.items():
        stored = stored_spans(root / series_folder(sweep, seed, L))
        if not set(cover(n, n, stored)) <= set(stored):
            return False
    return True


def _tried(sweep: Protocol, seed: int, D: float) -> Trial:
    from cdwsim.protocols.trial import tried  # only its host needs the engine

    return tried(sweep, seed, D)


def trial_of(sweep: Protocol, seed: int, root: Path) -> Trial:
    """A fresh one if there are blocks to compute, since the code may fail today."""
    if not sweep.functions():
        return Trial({}, {}, {})
    name = hashlib.sha256(f"{sweep.folder()} {seed} {list(sweep.realizations)}".encode())
    file = root / f"state/trials/{name.hexdigest()[:16]}.json"
    if file not in _MADE and _is_finished(sweep, seed, root):
        with suppress(OSError, ValueError, TypeError):
            times, values, outputs = json.loads(file.read_text())
            return Trial(dict(times), dict(values), dict(outputs))
    if file not in _MADE:
        functions = sweep.functions().values()
        _MADE[file] = run_apart(functions, "in its trial", _tried, sweep, seed, current_D())
    return _MADE[file]


def keep_trials() -> None:
    for file, trial in _MADE.items():
        with suppress(OSError):  # it costs only another trial
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps([list(part.items()) for part in trial]))
