"""The cost of a jump at a temperature, on one core, beside a plain binary tree of the rates."""

import tracemalloc
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import xarray as xr

import cdwsim
from benchmarks import plain_thermal as plain
from benchmarks.plain import neighbours_of
from benchmarks.table import heading, row, shown
from benchmarks.timing import cost, ratio
from cdwsim.engine.fixed import Floats

LAM = 10.0
Hold = Callable[[], xr.Dataset]


@cache
def _threshold(L: int) -> tuple[Floats, xr.Dataset]:
    alpha = cdwsim.phases(L, dim=2)
    return alpha, cdwsim.threshold_state(alpha, lam=LAM)


def _hold(L: int, T: float, time: float, f: float = 0) -> Hold:
    """A whole call of `drive` from m⁺. Its two legs let the second give a velocity."""
    alpha, top = _threshold(L)
    forces = [top.F_th.item() + f] * 2
    return partial(cdwsim.drive, alpha, forces, LAM, top.m.values, keep="last", T=T, time=time / 2)


def _jumps(hold: Hold) -> int:
    return int(hold().n_jumps[-1])


def _against_the_tree(L: int = 256, T: float = 1e-3, time: float = 400) -> None:
    top, neighbours, ours = _threshold(L)[1], neighbours_of((L, L)), _hold(L, T, time)

    def tree() -> list[tuple[int, int]]:
        z, rng = top.z.values.flatten(), np.random.default_rng(0)
        return [plain.hold(z, neighbours, top.F_th.item(), LAM, T, time / 2, rng) for _ in range(2)]

    (_, first), (net, second) = tree()
    velocities = np.array([np.diff(ours().Sigma)[0], net]) / L**2 / (time / 2)
    np.testing.assert_allclose(velocities[0], velocities[1], rtol=0.01)
    notes = f"velocities {velocities[0]:.4f} and {velocities[1]:.4f}"
    faster = ratio(tree, ours) * _jumps(ours) / (first + second)
    row("256², T = 1e-3: times faster than the tree", faster, 4, 12, notes, at_least=True)


def _cold_over_warm(L: int = 256) -> None:
    cold, warm = _hold(L, 1e-5, 2400), _hold(L, 1e-2, 400)
    a_jump = ratio(cold, warm) * _jumps(warm) / _jumps(cold)
    row("256²: a jump at T = 1e-5, over one at 1e-2", a_jump, 1.5, 1)


def _bytes_a_site(L: int = 1024) -> float:
    hold = _hold(L, 1e-3, 2)
    tracemalloc.start()
    hold()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / L**2


def main() -> None:
    heading("At a temperature: λ = 10 and F = F_th", "baselines")
    _against_the_tree()
    _cold_over_warm()
    for L, time in (64, 6400), (128, 1600), (256, 400), (512, 400), (1024, 400):
        hold = _hold(L, 1e-3, time)
        row(f"{L}², T = 1e-3: a jump, in D", cost(hold, _jumps(hold), repeats=3))
    creep = _hold(64, 1e-3, 1e30, f=-0.87)
    notes = f"{shown(_jumps(creep) / 64**2)} jumps of each site"
    row("64², f = −0.87, time = 1e30: a jump, in D", cost(creep, _jumps(creep), 3), notes=notes)
    row("1024²: bytes a site", _bytes_a_site(), 64)
