"""`cdwsim plan --error`: how many realizations a precision needs, by the scatter so far."""

import math
from collections.abc import Iterator
from pathlib import Path

import xarray as xr
from scipy import special

from cdwsim.analysis import moments
from cdwsim.console import aligned, time_text
from cdwsim.errors import InputError
from cdwsim.inputs.values import real
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.resources import point_name
from cdwsim.pipeline.trials import current_D
from cdwsim.protocols.declarations import NOMINAL_D
from cdwsim.protocols.protocol import Protocol
from cdwsim.store import stores
from cdwsim.store.blocks import Block
from cdwsim.sweeps.folding import summed
from cdwsim.sweeps.joining import joined

_ENOUGH = 20_000  # realizations, to know their scatter to a few per cent
_MOST_BYTES = 2**28  # of those realizations
_FEWEST = 16
_CLEAR_OF_ZERO = 3  # standard errors, for one number; the limit for a curve is wider


def _main_tally(sweep: Protocol, L: int, paths: list[Path]) -> xr.Dataset:
    """Tally the protocol's main quantities over the first few of these blocks."""
    blocks: list[xr.Dataset] = []
    for path in paths:
        blocks.append(stores.read(path, sweep.unreduced))
        count = sum(block.sizes["realization"] for block in blocks)
        if count >= _ENOUGH or sum(block.nbytes for block in blocks) > _MOST_BYTES:
            break
    if sweep.headline not in blocks[0]:
        return summed(sweep, L, blocks).totals
    values = joined(blocks, sweep.ragged)[[sweep.headline]]
    return moments.sums(values.max(set(values.dims) - {"realization"}))


def _needed(means: xr.Dataset, name: str, share: float) -> int | str:
    """Return the realizations that the noisiest point of a mean needs, or why there is no answer.

    A point that cannot be told from 0 is left out, since it has no relative error.
    """
    mean, error = (means[f"{name}_{part}"].values for part in ("mean", "stderr"))
    count = means.get(f"{name}_count", means.n_realizations).values
    is_known = (count >= _FEWEST) & (error >= 0)
    is_noisy = is_known & (error > 0)
    if not is_noisy.any():
        return "no scatter" if is_known.any() else "run a few first"
    # The points of a curve share the chance that a single 0 has of seeming clear.
    chance = special.ndtr(-_CLEAR_OF_ZERO) / is_noisy.sum()
    limit = -special.ndtri(chance)
    is_clear = is_noisy & (abs(mean) > limit * error)
    if not is_clear.any():
        return "its mean may be 0"
    worst = (error[is_clear] / abs(mean[is_clear])).max()
    return max(math.ceil(int(means.n_realizations) * (worst / share) ** 2), 2)


def _share(text: str) -> float:
    try:
        share = real(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        share = 0
    if not 0 < share < 1:
        raise InputError(f"--error: must be a relative error such as 1% or 0.01, not {text!r}")
    return share


def _answers(plan: Plan, sweep: Protocol, blocks: list[Block], share: float) -> Iterator[list[str]]:
    """Yield each quantity of one size, with the realizations stored and needed, and their cost."""
    L = blocks[0].L
    stored = [block for block in blocks if block.path in plan.stored]
    if not stored:
        yield ["", "0", "run a few first", ""]
        return
    count = sum(len(block.span) for block in stored)
    totals = _main_tally(sweep, L, [plan.results.root / block.path for block in stored])
    means = moments.means(totals)
    for name in sorted(moments.averaged(totals)):
        needed, cost = _needed(means, name, share), ""
        if isinstance(needed, int):
            cost = time_text(max(needed - count, 0) * sweep.seconds(L) * current_D() / NOMINAL_D)
        yield [name, str(count), str(needed), cost]


def realizations_for(plan: Plan, error: str) -> str:
    """Return a table of the realizations that give each main mean this relative standard error."""
    share = _share(error)
    rows = [["sweep", "L", "quantity", "stored", "needed", "more core time"]]
    for name, scan in plan.sweeps.items():
        points = zip(scan.coordinates(), scan.points, plan.blocks[name], strict=True)
        for at, sweep, by_size in points:
            for L, blocks in by_size.items():
                answers = _answers(plan, sweep, blocks, share)
                rows += [[point_name(name, at), str(L), *answer] for answer in answers]
    where = "Sigma at threshold, and an array at its noisiest point that is clear of 0"
    title = f"For a standard error of {100 * share:g}% of the mean ({where}):"
    return "\n".join([title, *aligned(rows)])
