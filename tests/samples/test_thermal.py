"""`drive` in continuous time, against the master equation and the Boltzmann weights."""

import json
import tracemalloc
from pathlib import Path

import literal_thermal as literal
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats
from strategies import any_ring, floats, lattices

import cdwsim
from cdwsim.engine.randomness.generator import Stream
from cdwsim.engine.thermal.holding import hold_one, sites_of
from cdwsim.engine.thermal.proposals import proposals_of
from cdwsim.samples.driving import thermal
from cdwsim.samples.parameters import barrier_at, offset_per_height, thermal_blur

CASES = json.loads((Path(__file__).parents[1] / "data/thermal.json").read_text())
RINGS = [case for case in CASES if np.ndim(case["alpha"]) == 1]
RING = np.array([0.37, -0.35, -0.08, 0.19])
LIMIT = 4.5  # standard errors


def miss(samples, exact):
    """In standard errors, from the means of 100 stretches."""
    means = np.reshape(samples, (100, -1)).mean(1)
    return abs(means.mean() - exact) / stats.sem(means)


def per_site_and_time(counts, path):
    return np.diff(counts) / path.m[0].size / path.attrs["time"]


def misses(case, time=100):
    alpha = np.array(case["alpha"])
    forces = np.full(50_001, case["F"])
    path = cdwsim.drive(alpha, forces, case["lam"], T=case["T"], time=time)
    found = {
        "velocity": per_site_and_time(path.Sigma, path),
        "activity": per_site_and_time(path.n_jumps, path),
        "strain": literal.strain(alpha, path.m.values[1:]),
    }
    return [miss(found[name], case[name]) for name in found if name in case]


@pytest.mark.parametrize("case", RINGS)
def test_the_known_rings_are_those_of_the_master_equation(case):
    exact = literal.steady_values(np.array(case["alpha"]), case["F"], case["lam"], case["T"], 4)
    assert exact == pytest.approx({name: case[name] for name in exact}, rel=1e-4, abs=1e-12)


@pytest.mark.parametrize(("case", "reach", "digits"), [(CASES[0], 5, 12), (CASES[-1], 2, 3)])
def test_with_no_force_the_known_strain_is_boltzmanns(case, reach, digits):
    exact = literal.boltzmann_strain(np.array(case["alpha"]), case["lam"], case["T"], reach)
    assert exact == pytest.approx(case["strain"], abs=10**-digits)


@pytest.mark.parametrize("case", CASES)
def test_the_known_steady_states(case):
    assert max(misses(case)) < LIMIT


def spoil(monkeypatch, change):
    right = thermal.rate_law
    monkeypatch.setattr(thermal, "rate_law", lambda *keys: change(right(*keys)))


@pytest.mark.parametrize("factor", [0.9, 1.1])
@pytest.mark.parametrize("case", CASES)
def test_they_expose_a_barrier_that_is_a_tenth_off(monkeypatch, case, factor):
    spoil(monkeypatch, lambda law: law._replace(slope=factor * law.slope))
    assert max(misses(case)) > 2 * LIMIT


@pytest.mark.parametrize("case", [case for case in CASES if case["F"] < 1])
def test_they_expose_a_missing_jump_down(monkeypatch, case):
    """A well with no lower cusp has none. In the other cases such jumps are too rare to matter."""
    spoil(monkeypatch, lambda law: law._replace(width=np.inf))
    assert max(misses(case)) > 2 * LIMIT


@pytest.mark.parametrize(("F", "T"), [(3.3, 1e-3), (3.3, 3e-4), (-3.3, 3e-4), (0.2, 0.004)])
def test_creep_that_is_slower_than_any_cut_off(F, T):
    exact = literal.steady_values(RING, F, 10, T, reach=2)
    assert abs(exact["velocity"]) < 1e-10
    case = {"alpha": RING, "lam": 10, "F": F, "T": T}
    case |= {name: exact[name] for name in ("velocity", "activity")}
    assert max(misses(case, time=1 / exact["activity"])) < LIMIT


def test_a_force_that_changes_faster_than_the_sample_can_follow():
    ring, forces, time, keys = RING[:3], [2.2, -1.1], 0.7, {"lam": 4, "T": 0.05}
    states = literal.states_of(ring, 4)
    steps = []
    for F in forces:
        matrix = literal.rate_matrix(ring, states, F, **keys)
        steps.append(linalg.expm(time * (matrix - np.diag(matrix.sum(1)))))
    chance = np.linalg.matrix_power(steps[0] @ steps[1], 2**12)[0]
    m = cdwsim.drive(ring, forces * 10**5, time=time, **keys).m.values
    for leg, step in enumerate(steps):
        chance = chance @ step
        assert miss(literal.strain(ring, m[leg::2]), chance @ literal.strain(ring, states)) < LIMIT


@pytest.mark.parametrize(
    ("shape", "lam", "F", "T"),
    [
        ((300,), 1.5, 0.1, 0.1),
        ((300,), 10, -4.5, 1e-3),
        ((16, 23), 10, 3.5, 1e-3),
        ((16, 23), 4.5, -0.3, 0.1),
        ((5, 4), 10, 30, 0.0001),
        ((5, 4), 10, 0, 30),
        ((5, 6, 7), 6.5, 0.5, 0.05),
        ((3, 4, 3, 5), 12, -2.5, 0.01),
        ((7, 7), 1e4, 4990, 0.004),
    ],
    ids=str,
)
def test_any_sample_jumps_at_the_literal_rates(shape, lam, F, T):
    """The jumps each way are set against the rates of the states that the drive passes through."""
    alpha = np.random.default_rng(0).uniform(-2, 2, shape)
    path = cdwsim.drive(alpha, np.full(4501, F), lam, T=T, time=2).isel(leg=slice(500, None))
    ups, downs = (path.n_jumps + path.Sigma) / 2, (path.n_jumps - path.Sigma) / 2
    exact = literal.rates(alpha, path.m.values[1:], F, lam, T)
    assert path.n_jumps[-1] > 10**4
    for counts, rates in zip((ups, downs), exact, strict=True):
        rate = rates.reshape(4000, -1).mean(1)
        if rate.sum() * alpha.size < 1e-3:
            assert counts[-1] == counts[0]
        else:
            assert miss(per_site_and_time(counts, path) - rate, 0) < LIMIT


samples = st.one_of(any_ring.map(floats), lattices((2**53, 2, 10)).map(lambda a: a.astype(float)))


@settings(max_examples=60)
@given(samples, st.integers(0, 2**32), st.sampled_from([9, 10, 1000]))
def test_with_no_temperature_it_ends_where_a_slow_drive_does(alpha, seed, lam):
    """Among the forces are both thresholds, and others that put a site exactly at its cusp."""
    rng = np.random.default_rng(seed)
    at_cusps = [sign * cdwsim.evolve(sign * alpha, lam=lam).F.values for sign in (1, -1)]
    lowest, highest = at_cusps[1][-1], at_cusps[0][-1]
    forces = [*rng.choice(np.concatenate(at_cusps), 6), *rng.uniform(lowest, highest, 3)]
    forces = np.clip(rng.permutation([lowest, highest, *forces]), lowest, highest)
    slow = cdwsim.drive(alpha, forces, lam)
    timed = cdwsim.drive(alpha, forces, lam, T=0, time=1e200, seed=seed)
    xr.testing.assert_equal(timed.drop_vars("n_jumps"), slow)
    np.testing.assert_array_equal(timed.n_jumps, abs(np.diff(slow.Sigma, prepend=0)).cumsum())


def test_a_long_wait_costs_only_its_jumps():
    alpha = cdwsim.phases(48, dim=2)
    top = cdwsim.threshold_state(alpha, lam=10)
    path = cdwsim.drive(alpha, [top.F_th - 0.9, 0], 10, top.m, T=1e-3, time=1e30)
    assert 1 < path.P[0] < 20  # since exp(−B/T) is 5e-30


def test_the_seed_and_the_first_state_fix_the_jumps():
    def wells(alpha=RING, start=0, **keys):
        return cdwsim.drive(alpha, [4] * 9, 10, start, T=0.1, time=20, **keys).m.values.tolist()

    first_site = np.array([1, 0, 0, 0])
    assert wells() == wells(seed=0) != wells(seed=1) == wells(seed="1")
    assert wells(keep="last") == wells()[-1]
    assert wells(RING + 1e-13) == wells() != wells(RING + first_site / 1000)
    assert wells(RING + 3 * first_site, -3 * first_site) == (wells() - 3 * first_site).tolist()
    rng = np.random.default_rng(0)
    assert wells(seed=np.random.default_rng(0)) == wells(seed=rng) != wells(seed=rng)
    path = cdwsim.drive(RING, [4] * 9, 10, 0, T=0.1, time=20, seed=rng)
    assert wells(seed=path.attrs["seed"]) == path.m.values.tolist()


def test_samples_that_share_a_seed_do_not_share_their_noise():
    """At this force every site is due, so that its phase plays no part."""
    rings = (cdwsim.phases(8, index=index) for index in range(300))
    jumps = [cdwsim.drive(ring, 100, 10, time=5).n_jumps.item() for ring in rings]
    assert np.mean(jumps) == pytest.approx(40, abs=LIMIT * (40 / 300) ** 0.5)
    assert np.var(jumps) == pytest.approx(40, rel=LIMIT * (2 / 300) ** 0.5)


@pytest.mark.parametrize(("T", "F", "up", "down"), [(1e300, 0, 1, 1), (1e-320, -1e300, 0, 1)])
def test_extreme_values(T, F, up, down):
    path = cdwsim.drive(RING, F, 10, T=T, time=10**5)
    assert path.n_jumps.item() / 4e5 == pytest.approx(up + down, abs=0.01)
    assert path.Sigma.item() / 4e5 == pytest.approx(up - down, abs=0.01)


@pytest.mark.parametrize("peak", [14_990, -14_990, 10**6])
def test_heights_past_the_limit_are_refused(peak):
    """Under this force all sites are due, and the heights wander."""
    law, wells = thermal.rate_law(0.0, 10, 1), np.array([0, peak, 0, 0])
    sites = sites_of(law, np.zeros(4, np.int64), wells, 1e6)
    with pytest.raises(cdwsim.InputError, match="passed ±30,000"), thermal.refusing_roughness():
        hold_one(sites, proposals_of(Stream(0, 0, 0, 0)), -1e9, 1e6)


@pytest.mark.parametrize("keep", ["all", "last"])
def test_no_forces(keep):
    path = cdwsim.drive(RING + 1, [], 10, [1, 2, 2, 1], T=1, time=1, keep=keep)
    assert path.n_jumps.size == 0
    assert path.m.values.tolist() == ([1, 2, 2, 1] if keep == "last" else [])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"T": -1e-3, "time": 1}, "T: must be at least 0"),
        ({"T": np.nan, "time": 1}, "T: "),
        ({"T": [0.1, 0.2], "time": 1}, "T: "),
        ({"time": 1, "rounds": 5}, "time: .* `rounds` is another"),
        ({"T": 0.1, "time": 1, "model": "full"}, "T: only the toy model"),
        ({"time": 1, "model": "full"}, "time: only the toy model"),
        ({"T": 0.1}, "T: needs `time`"),
        ({"T": 0.1, "rounds": 5}, "in place of `rounds`"),
        ({"time": 0}, "time: must be at least 1e-100"),
        ({"time": 1e201}, r"time: must be at most 1e\+200"),
        ({"time": np.inf}, "time: "),
        ({"seed": 3}, "seed: has no effect"),
        ({"time": 1, "seed": -1}, "seed: "),
        ({"time": 1, "seed": 0.5}, "seed: "),
        ({"time": 1, "lam": 1}, "lam: must be above 4/3"),
    ],
    ids=str,
)
def test_refusals(keys, message):
    with pytest.raises(cdwsim.InputError, match=message):
        cdwsim.drive(RING, 0, **{"lam": 10} | keys)


@pytest.mark.parametrize("dim", [1, 2, 3, 4])
def test_the_barrier_and_the_blur_that_plans_and_figures_use(dim):
    scale = offset_per_height(10, dim)
    for gap in 0, 0.3, 1.9, 7, 30:
        exact = literal.barrier(0.5 - scale * gap, 10, 2 * dim * scale)
        assert barrier_at(gap, 10, dim) == pytest.approx(exact)
    assert barrier_at(thermal_blur(1e-3, 10, dim), 10, dim) == pytest.approx(1e-3)


def test_memory_stays_within_64_bytes_a_site():
    alpha = cdwsim.phases(512, dim=2)
    cdwsim.drive(alpha[:3], 4, 10, T=1e-3, time=1)
    tracemalloc.start()
    cdwsim.drive(alpha, [4, 5], 10, "flat", keep="last", T=1e-3, time=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= 64 * alpha.size
