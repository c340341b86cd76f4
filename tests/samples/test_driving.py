"""`drive` against known cases and the literal model, and the laws that it must obey."""

import json
import tracemalloc
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from literal_drive import Full, FullLattice, Toy, after_rounds, at_rest
from literal_lattice import laplacian
from strategies import any_ring, lattices

import cdwsim
from cdwsim.engine.driving.schedule import schedule_of
from cdwsim.engine.fixed import ONE
from cdwsim.samples.kinds.choice import sample_of
from cdwsim.samples.parameters import Model

CASES = json.loads((Path(__file__).parents[1] / "data/drive.json").read_text())
strengths = st.sampled_from([0.25, 1, 7])  # λ, or in the toy model how far it is from overshooting
toy_rings, full_rings = (st.builds(model, any_ring, strengths) for model in (Toy, Full))
toy_lattices = st.builds(Toy, lattices((2**53, 2, 10)).filter(lambda a: a.size < 61), strengths)
full_lattices = st.builds(
    FullLattice, lattices((2**53, 2, 10)).filter(lambda a: a.size < 31), strengths
)
rngs = st.integers(0, 2**32).map(np.random.default_rng)
# A front of the full model can leap on 700 sites, and waves on 16 × 64 are followed in patches.
LARGER = [
    ((700,), "toy"),
    ((700,), "full"),
    ((16, 64), "toy"),
    ((23, 9), "toy"),
    ((6, 7, 8), "toy"),
    ((37, 21), "full"),
    ((6, 7, 8), "full"),
]
each_larger = pytest.mark.parametrize(("shape", "model"), LARGER, ids=str)


def drive(system, forces, start, **options):
    forces = [float(force) for force in forces]
    return cdwsim.drive(system.alpha, forces, float(system.lam), start, system.model, **options)


def threshold_forces(alpha, model="toy", lam=10):
    """By way of m⁻(α) = −m⁺(−α)."""
    return [
        sign * cdwsim.state_at(sign * alpha, 0, "flat", model, lam).F.item() for sign in (-1, 1)
    ]


def forces_at_cusps(system, m, rng, n, sign):
    """Forces that put some site exactly at its cusp, whenever its height is between 0 and 3."""
    heights = sign * rng.choice(system.heights(m).ravel(), n)
    return [sign * system.force_at_cusp(z % 1 + int(rng.integers(3))) for z in heights]


def assert_path(found, start, wells):
    np.testing.assert_array_equal(found.m, np.reshape(wells, (len(wells), *start.shape)))
    assert found.Sigma.values.tolist() == [(m - start).sum() for m in wells]
    np.testing.assert_array_equal(found.P, found.Sigma / start.size)


@pytest.mark.parametrize("case", CASES, ids=lambda c: f"{c['model']} {np.shape(c['alpha'])}")
def test_known_cases(case):
    keys = {key: case[key] for key in ("alpha", "lam", "start", "model")}
    assert cdwsim.drive(forces=case["forces"], **keys).m.values.tolist() == case["m"]
    if timed := case.get("timed"):
        found = cdwsim.drive(forces=timed["forces"], rounds=timed["rounds"], **keys)
        assert found.m.values.tolist() == timed["m"]


@pytest.mark.parametrize(
    "systems",
    [toy_rings, full_rings, toy_lattices, full_lattices],
    ids=["toy", "full", "2-4", "full 2-4"],
)
@settings(max_examples=50)
@given(data=st.data(), rng=rngs)
def test_a_slow_drive_equals_the_literal_one_and_is_refused_where_that_slides(systems, data, rng):
    system = data.draw(systems)
    m = start = rng.integers(-1, 2, system.alpha.shape)
    forces, wells, refused = [], [], []
    for sign in rng.choice([1, -1], 8).tolist():
        at_top = sign * system.force_at_cusp((sign * system.heights(m)).max())
        F = [at_top, *forces_at_cusps(system, m, rng, 3, sign)][rng.integers(4)]
        if (following := at_rest(system, m, F)) is None:
            refused.append([*forces, F])
        else:
            m, forces, wells = following, [*forces, F], [*wells, following]
    assert_path(drive(system, forces, start), start, wells)
    np.testing.assert_array_equal(drive(system, forces, start, keep="last").m, m)
    for too_far in refused:
        with pytest.raises(cdwsim.InputError, match=rf"forces\[{len(too_far) - 1}\] .* slides"):
            drive(system, too_far, start)


@settings(max_examples=60)
@given(toy_rings | toy_lattices, rngs, st.integers(1, 4))
def test_a_drive_in_time_equals_the_literal_one(system, rng, rounds):
    m = start = rng.integers(-3, 4, system.alpha.shape)
    forces = [F for sign in (1, -1) for F in forces_at_cusps(system, m, rng, 3, sign)]
    forces += [Fraction(F) for F in (*rng.uniform(-20, 20, 2), 1e300, -1e300)]
    rng.shuffle(forces)
    wells = [m := after_rounds(system, m, F, rounds) for F in forces]
    assert_path(drive(system, forces, start, rounds=rounds), start, wells)
    np.testing.assert_array_equal(drive(system, forces, start, rounds=rounds, keep="last").m, m)


@pytest.mark.parametrize("decimals", [2, 17])
@pytest.mark.parametrize("shape", [(60,), (16, 64), (5, 4, 6)], ids=str)
def test_small_steps_equal_sweeps_of_all_that_is_due(shape, decimals):
    """Small steps find their grains in a sorted list. With two decimals each lands on a cusp."""
    rng = np.random.default_rng(decimals)
    alpha = (rng.random(shape) - 0.5).round(decimals)
    lam, scale = (
        (2.25, 1 / 4) if alpha.ndim == 1 else (2 * alpha.ndim + 1, 1 / (2 * alpha.ndim + 1))
    )
    low, high = threshold_forces(alpha, lam=lam)
    turns = [low, high, (low + high) / 2, high, low + 0.05, high - 0.1, low]
    step = 0.01 * lam * scale * np.sign(np.diff(turns))
    forces = np.concatenate([np.arange(*run) for run in zip(turns, turns[1:], step, strict=False)])
    forces = np.repeat(forces.clip(low, high), rng.choice([0, 1, 1, 2], forces.size))
    m, wells = np.zeros(shape, int), []
    for F in forces:
        for sign in (1, -1):
            while (due := sign * (scale * laplacian(m + alpha) + F / lam) > 0.5 + 1e-12).any():
                m = m + sign * due
        wells.append(m)
    assert_path(cdwsim.drive(alpha, forces, lam, "flat"), 0 * m, wells)


@pytest.mark.parametrize("shape", [(40,), (6, 7)], ids=str)
def test_a_small_step_from_a_ceiling_that_is_exactly_a_height(shape):
    """`drive` allows for the rounding of its forces, so only the kernels' own steps can be that."""
    rng = np.random.default_rng(0)
    sample, unit = sample_of(rng.integers(-32, 32, shape) / 64, Model()), ONE // 64
    m = start = rng.integers(-2, 3, shape)
    least = [(sign * sample.heights(sample.threshold_wells(sign))).max() for sign in (1, -1)]
    signs, wells = np.repeat(np.int8([1, -1] * 8), 50), []
    levels = (
        np.array(least)[(signs < 0) * 1]
        + unit * np.add.outer(range(16), np.arange(50)[::-1]).ravel()
    )
    for sign, level in zip(signs, levels, strict=True):
        while (due := sign * sample.heights(m) > level).any():
            m = m + sign * due
        wells.append(m.ravel())
    schedule = schedule_of(signs, levels, np.empty((signs.size, m.size), int))
    sample.follow(start, sample.heights(start), schedule)
    np.testing.assert_array_equal(schedule.m, wells)


@each_larger
def test_one_drive_equals_its_legs_taken_one_by_one(shape, model):
    """So nothing that a kernel remembers may outlive a turn of the force."""
    rng = np.random.default_rng(0)
    alpha, lam = rng.random(shape) - 0.5, 2 * len(shape) + 0.5
    (low, high), sides = threshold_forces(alpha, model, lam), rng.integers(2, size=40)
    distances = 10 ** rng.uniform(-5, -0.5, sides.size)
    forces, m = np.where(sides, high - distances, low + distances), 0
    for F, wells in zip(forces, cdwsim.drive(alpha, forces, lam, m, model).m.values, strict=True):
        m = cdwsim.drive(alpha, F, lam, m, model).m.values[0]
        np.testing.assert_array_equal(wells, m)


@each_larger
def test_steep_wells_come_to_rest_as_under_sweeps(shape, model):
    """Their rooms do not fit in a byte, and many grains wait at one site."""
    rng, lam = np.random.default_rng(0), 10
    alpha, start = rng.random(shape) - 0.5, 2**45 + rng.integers(-12, 13, shape)
    m, forces, wells = start, [1.5, -2, 2.4], []
    for F in forces:
        while True:
            y = cdwsim.configuration(alpha, m, F, model, lam).y_tilde.values
            due = (y > 0.5).astype(int) - (y < -0.5)
            if not due.any():
                break
            m = m + (due * (abs(y) == abs(y).max()) if np.ptp(due) == 2 else due)
        wells.append(m)
    assert_path(cdwsim.drive(alpha, forces, lam, start, model), start, wells)


@pytest.mark.parametrize(("shape", "rounds", "legs"), [((5,), 70_000, 3), ((3, 4), 3, 40_000)])
def test_long_drives_in_time_equal_short_ones_end_to_end(shape, rounds, legs):
    """The kernel counts jumps and ranks forces in 16 bits, and these overflow both."""
    rng = np.random.default_rng(0)
    alpha, forces = rng.random(shape) - 0.5, rng.uniform(3, 12, legs)
    whole, m, each_round = cdwsim.drive(alpha, forces, 10, 0, rounds=rounds), 0, []
    for part in np.split(np.repeat(forces, rounds), 100):
        each_round.append(cdwsim.drive(alpha, part, 10, m, rounds=1).m.values)
        m = each_round[-1][-1]
    assert m.min() > 2**16
    np.testing.assert_array_equal(whole.m, np.concatenate(each_round)[rounds - 1 :: rounds])
    np.testing.assert_array_equal(whole.Sigma, whole.m.values.reshape(legs, -1).sum(axis=1))
    np.testing.assert_array_equal(cdwsim.drive(alpha, forces, 10, 0, "toy", rounds, "last").m, m)


def test_a_round_on_more_sites_than_one_stretch_holds():
    alpha, m = cdwsim.phases(200, dim=2), np.zeros((200, 200), int)
    found = cdwsim.drive(alpha, [4, 99, -4], 10, "flat", rounds=2)
    for F, wells, Sigma in zip(found.F.values, found.m.values, found.Sigma.values, strict=True):
        for _ in range(2):
            y = laplacian(m + alpha) + F
            m = m + (y > 5) - (y < -5)
        assert np.array_equal(wells, m)
        assert Sigma == m.sum()


@each_larger
@settings(max_examples=10)
@given(rng=rngs)
def test_return_point_memory(shape, model, rng):
    alpha = rng.random(shape) - 0.5
    low, high = threshold_forces(alpha, model)
    near = np.sort(10 ** rng.uniform(-4, -1, 4))
    top, bottom, inner = high - near[1], low + near[1], [high - near[2], low + near[3], 0]
    forces = [
        high - near[0],
        bottom,
        top,
        *rng.choice(inner, 12),
        top,
        *rng.choice(inner, 5),
        bottom,
    ]
    m = cdwsim.drive(alpha, forces, 10, model=model).m.values
    assert np.array_equal(m[15], m[2])
    assert np.array_equal(m[-1], m[1])


@each_larger
def test_loops_are_not_empty(shape, model):
    """Or the last test could not fail."""
    alpha = np.random.default_rng(0).random(shape) - 0.5
    low, high = threshold_forces(alpha, model)
    Sigma = cdwsim.drive(alpha, [high - 1e-4, low + 1e-3], 10, model=model).Sigma.values
    assert Sigma[0] > Sigma[1]


@pytest.mark.parametrize(
    ("shape", "model", "rounds"),
    [*((*case, None) for case in LARGER), ((50,), "toy", 3), ((9, 8), "toy", 1)],
    ids=str,
)
@settings(max_examples=10)
@given(rng=rngs)
def test_no_passing(shape, model, rounds, rng):
    """A state that starts behind another, and is never pushed harder, stays behind."""
    alpha, start = rng.random(shape) - 0.5, rng.integers(-2, 3, shape)
    low, high = (-9, 9) if rounds else threshold_forces(alpha, model)
    forces = np.sort(rng.uniform(low - 0.5, high + 0.5, (30, 2)).clip(low + 1e-9, high - 1e-9))
    forces[[10, 20]] = [[high - 1e-9], [low + 1e-9]]
    behind, ahead = (
        cdwsim.drive(alpha, F, 10, m, model, rounds).m
        for F, m in zip(forces.T, (start, start + rng.integers(0, 2, shape)), strict=True)
    )
    assert (behind <= ahead).all()
    assert (behind != behind[0]).any()


@settings(max_examples=40)
@given(toy_rings | toy_lattices, st.sampled_from([0, 0.01, 0.1, 0.5, 1.3, 9]), rngs)
def test_a_constant_force_gives_the_velocity_of_slide(system, f, rng):
    alpha, lam = system.alpha, float(system.lam)
    cycle = cdwsim.slide(alpha, f).isel(f=0)
    F = threshold_forces(alpha, lam=lam)[1] + f * lam * float(system.scale)
    settled = cdwsim.drive(alpha, F, lam, rng.integers(0, 3, alpha.shape), rounds=20_000).m[0]
    later = cdwsim.drive(alpha, F, lam, settled, rounds=cycle.cycle_rounds).m[0]
    assert (later - settled == cycle.cycle_jumps).all()


def test_a_periodic_force_locks_every_site_and_every_start_to_one_rising_velocity():
    alpha, wave = cdwsim.phases(32, dim=2), 3 * np.sin(2 * np.pi * np.arange(16) / 16)
    gains = []
    for mean in np.arange(0.6, 2.7, 0.05):
        for start in ("flat", "threshold"):
            options = {"lam": 10, "rounds": 1, "keep": "last"}
            early = cdwsim.drive(alpha, mean + np.tile(wave, 100), start=start, **options).m
            gain = cdwsim.drive(alpha, mean + np.tile(wave, 300), start=early, **options).m - early
            assert np.ptp(gain.values) <= 2
            gains.append(gain.values.mean() / 300)
    flat, from_threshold = np.reshape(gains, (-1, 2)).T
    assert np.abs(flat - from_threshold).max() <= 2 / 300
    assert np.diff(flat).min() >= -2 / 300
    assert flat[[0, 12, 24, 39]].tolist() == [0, 1, 2, 3]


@each_larger
def test_the_threshold_forces_are_allowed_and_the_error_beyond_them_gives_both(shape, model):
    alpha = np.random.default_rng(1).random(shape) - 0.5
    low, high = threshold_forces(alpha, model)
    cdwsim.drive(alpha, [high, low, high], 10, "flat", model)
    for force in (high + 1e-9, low - 1e-9, 1e300):
        with pytest.raises(cdwsim.InputError, match=rf"forces\[1\] .* {low:.9g} … {high:.9g}"):
            cdwsim.drive(alpha, [0, force, 0], 10, "flat", model)


@pytest.mark.parametrize("dim", [1, 2])
def test_the_history_of_the_reversed_phases_is_that_of_a_falling_force(dim):
    alpha = cdwsim.phases(24, dim=dim)
    history = cdwsim.evolve(-alpha)
    gives_way = -cdwsim.state_at(-alpha, history.X, lam=10).F.values
    between = (gives_way[:-1] + gives_way[1:]) / 2
    path = cdwsim.drive(alpha, between, 10, start=cdwsim.threshold_state(alpha).m)
    assert len(between) > 1
    np.testing.assert_array_equal(path.Sigma, -history.Sigma[1:])


@each_larger
@pytest.mark.parametrize("decimals", [1, 17])
def test_a_start_that_is_unstable_both_ways_has_a_mirror_image(shape, model, decimals):
    rng = np.random.default_rng(0)
    alpha, start = (rng.random(shape) - 0.5).round(decimals), rng.integers(-2, 3, shape)
    lam, forces = 2 * len(shape) + 0.5, np.array([0, 0.2])
    one, other = (cdwsim.drive(s * alpha, s * forces, lam, s * start, model).m for s in (1, -1))
    assert (one[0] > start).any()
    assert (one[0] < start).any()
    np.testing.assert_array_equal(one, -other)


@pytest.mark.parametrize("shape", [(256,), (3000,), (40, 40), (9, 10, 11)], ids=str)
@pytest.mark.parametrize("lam", [0.05, 1, 10, 1000])
def test_the_full_models_own_threshold_forces_reach_its_threshold_states(shape, lam):
    for seed in range(3):
        alpha = np.random.default_rng(seed).random(shape) - 0.5
        top, bottom = (cdwsim.threshold_state(alpha, sign, "full", lam) for sign in (1, -1))
        history = cdwsim.evolve(alpha, model="full", lam=lam)
        assert history.F[-1] == top.F_th == cdwsim.state_at(alpha, 0, "flat", "full", lam).F

        loops = [top.F_th, bottom.F_th, top.F_th, top.F_th, 0, bottom.F_th]
        path = cdwsim.drive(alpha, loops, lam, model="full")
        total = int(history.Sigma[-1])
        assert path.Sigma.values[[0, 1, 2, 3, 5]].tolist() == [total, 0, total, total, 0]
        assert np.ptp((path.m[0] - top.m).values) == 0
        np.testing.assert_array_equal(path.m[1], bottom.m)
        last = cdwsim.drive(alpha, loops[:5], lam, model="full", keep="last")
        np.testing.assert_array_equal(last.m, path.m[4])

        # A state stands at its own force, if a float can tell that from its neighbours' forces.
        gaps = -np.diff(history.X, prepend=np.inf, append=-np.inf)
        is_clear = np.minimum(gaps[1:], gaps[:-1]) > 1e-11
        steps = cdwsim.drive(alpha, history.F, lam, model="full", keep="last").Sigma.values
        np.testing.assert_array_equal(steps[is_clear], history.Sigma[is_clear])
        assert steps[-1] == total


def test_sites_that_moved_up_do_not_count_towards_sliding_down():
    """From this start every site but the last moves up, and most then move down again."""
    start = np.zeros((6, 6), int)
    start[-1, -1] = 9
    for index in range(20):
        alpha = cdwsim.phases(6, index=index, dim=2)
        low, high = threshold_forces(alpha)
        found = cdwsim.drive(alpha, [high, low], 10, start, keep="last")
        lowest = cdwsim.configuration(alpha, found.m).z.min()
        assert lowest == cdwsim.threshold_state(alpha, -1).z.min()


def test_the_shape_of_the_result():
    ring, lattice = cdwsim.phases(5), cdwsim.phases(4, dim=2)
    assert cdwsim.drive(ring, 1, 10).m.dims == ("leg", "site")
    assert cdwsim.drive(ring, 1, 10).attrs == {"model": "toy", "lam": 10}
    last = cdwsim.drive(lattice, [1, 2], 10, rounds=3, keep="Last")
    assert (last.m.dims, last.Sigma.dims) == (("site_0", "site_1"), ("leg",))
    assert last.attrs == {"model": "toy", "lam": 10, "rounds": 3}
    assert cdwsim.drive(ring, [], 10).m.shape == (0, 5)
    xr.testing.assert_equal(cdwsim.drive(lattice, [], 10, last.m, keep="last").m, last.m)


def test_a_result_is_its_own_and_the_arguments_stay_as_they_were():
    alpha, start, forces = cdwsim.phases(9), np.arange(9) % 2, np.array([4.0, -4.0])
    first = cdwsim.drive(alpha, forces, 10, start)
    kept = first.copy(deep=True)
    first.m.values[:], first.F.values[:], first.m.attrs["long_name"] = 7, 7, "mine"
    first.site.attrs["units"], first.attrs["lam"] = "mine", 7
    xr.testing.assert_identical(cdwsim.drive(alpha, forces, 10, start), kept)


@pytest.mark.parametrize("rounds", [None, 1])
def test_a_million_steps_need_little_more_memory_than_their_answers(rounds):
    alpha, forces = cdwsim.phases(1000), 4.5 * np.sin(np.arange(10**6) / 1000)
    cdwsim.drive(alpha, forces[:9000], 10, rounds=rounds, keep="last")
    tracemalloc.start()
    try:
        found = cdwsim.drive(alpha, forces, 10, rounds=rounds, keep="last")
        assert tracemalloc.get_traced_memory()[1] < 1.6 * found.nbytes < 60e6
    finally:
        tracemalloc.stop()


RING, SQUARE = [0.37, -0.35, -0.08, 0.19], np.zeros((3, 3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"forces": 5}, r"forces\[0\] is 5, but this ring slides .* `rounds`"),
        ({"forces": [[1, 2]]}, "forces must be one-dimensional"),
        ({"forces": [1, np.nan], "rounds": 1}, r"forces\[1\] is nan"),
        ({"lam": 4 / 3}, "lam: must be above 4/3"),
        ({"lam": 2e15, "model": "full"}, "lam: must be at most 10.15, .* state_at"),
        ({"lam": None}, "lam: is missing"),
        ({"alpha": SQUARE, "lam": 4, "rounds": 1}, "lam: must be above 4 in 2 dimensions"),
        (
            {"alpha": SQUARE, "model": "full", "lam": 1e-8},
            "lam: must be at least 9e-08 on .* 3 × 3",
        ),
        ({"model": "full", "rounds": 1}, "rounds: only the toy model"),
        ({"rounds": 0}, "rounds: must be at least 1"),
        ({"rounds": 1.5}, "rounds: must be a whole number"),
        ({"keep": "lats"}, 'keep: .* Did you mean "last"'),
        ({"start": "flta"}, 'start: .* Did you mean "flat"'),
        ({"start": [0, 1]}, r"start must be 4 whole numbers, .* shape \(2,\)"),
        ({"alpha": SQUARE, "start": np.zeros(9)}, r"start must be .* shape of alpha, \(3, 3\)"),
        ({"start": [0, 0.5, 0, 0]}, r"start\[1\] is 0.5, but wells must be whole"),
        ({"start": 0.5}, "start is 0.5, but"),
        ({"start": [0, 999, 0, 0]}, "too steep"),
        ({"alpha": np.zeros(2**10), "start": np.arange(2**10) << 43}, "so far apart"),
        ({"alpha": np.zeros(10**6), "forces": np.zeros(10**6)}, '8,000.0 GB.* keep="last"'),
    ],
)
def test_bad_arguments_get_one_clear_line(arguments, message):
    with pytest.raises(cdwsim.InputError, match=message) as error:
        cdwsim.drive(**{"alpha": RING, "forces": 0, "lam": 10} | arguments)
    assert "\n" not in str(error.value)
