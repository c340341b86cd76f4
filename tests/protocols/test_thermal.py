"""The thermal protocol: its velocities, its judgement of a short run, its fit and its checks."""

import tracemalloc

import literal_thermal as literal
import numpy as np
import pytest
import xarray as xr
from reduced import reduced, scanned
from scipy import stats
from synthetic import assert_covers, unit_noise

import cdwsim
from cdwsim.analysis.fits import doubts_of
from cdwsim.protocols.thermal import compute, runs
from cdwsim.samples.parameters import force_per_height
from cdwsim.sweeps.reduction import checks_of
from cdwsim.sweeps.simulation import sweep_with


@pytest.mark.parametrize(
    "keys",
    [
        {"T": 0.05, "time": 2000, "f": [-4, -1, 0, 0.5]},
        {"T": 1e-3, "time": 1e200, "max_jumps": 200, "f": [-0.9, -0.1]},
    ],
)
def test_each_sample_has_the_velocity_of_its_master_equation(keys):
    block = cdwsim.simulate("thermal", 3, 100, seed=4, first=7, lam=4, **keys)
    for f in keys["f"]:
        ratios = []
        for row in range(100):
            ring = cdwsim.phases(3, 4, 7 + row)
            F_th = cdwsim.threshold_state(ring, lam=4).F_th.item()
            assert block.F_th[row] == pytest.approx(F_th)
            exact = literal.steady_values(ring, F_th + force_per_height(4) * f, 4, keys["T"], 2)
            found = block.sel(f=f).isel(realization=row)
            ratios.append([found[name] / exact[name] for name in ("velocity", "activity")])
        assert (abs(np.mean(ratios, 0) - 1) < 4 * stats.sem(ratios)).all()
        assert (stats.sem(ratios) < 0.03).all()


def test_a_force_does_not_depend_on_the_others_nor_a_realization_on_its_block():
    keys = {"dim": 3, "T": 0.01, "time": 50, "disorder": {"kind": "wrapped_normal", "width": 0.2}}
    whole = cdwsim.simulate("thermal", 4, 3, **keys)
    part = cdwsim.simulate("thermal", 4, 1, first=2, f=0.1, **keys)
    xr.testing.assert_equal(part, whole.sel(f=[0.1], realization=[2]))
    assert (whole.velocity_low <= whole.velocity).all()
    assert (whole.velocity <= whole.velocity_high).all()


def test_a_users_own_phases():
    disorder = {"kind": "custom", "function": lambda alpha: alpha / 2}
    block = cdwsim.simulate("thermal", 5, 2, dim=2, T=0.01, time=1, disorder=disorder)
    top = cdwsim.threshold_state(cdwsim.phases(5, index=1, dim=2) / 2, lam=10)
    assert block.F_th[1] == pytest.approx(top.F_th.item())


@pytest.mark.parametrize(("L", "dim"), [(2**18, 1), (512, 2), (64, 3)])
def test_memory_stays_within_64_bytes_a_site(L, dim):
    keys = {"dim": dim, "T": 1e-3, "time": 1, "f": 0}
    cdwsim.simulate("thermal", 4, 1, **keys)
    tracemalloc.start()
    cdwsim.simulate("thermal", L, 2, **keys)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= 64 * L**dim


def test_at_zero_temperature_rest_is_a_steady_state():
    data = reduced("thermal", {8: 20}, dim=2, T=0, time=2000, f=[-9, -0.1, 0, 0.1]).isel(L=0)
    assert data.steady.all()
    assert np.sign(data.velocity_mean).values.tolist() == [-1, 0, 0, 1]


@pytest.mark.parametrize(
    ("L", "n", "keys"),
    [
        (16, 64, {"dim": 2, "T": 1e-4, "f": -0.3, "time": 1000}),  # no jump at all
        (16, 64, {"dim": 2, "T": 1e-3, "f": -0.3, "time": 4000}),  # about one well
        (3, 1, {"T": 1e-3, "f": 0, "time": 300}),  # many wells, but few jumps
        (1024, 4, {"T": 1e-6, "f": 0, "time": 200}),  # the motion has not spread round the ring
        (1024, 64, {"T": 1e-6, "f": 0, "time": 2000}),  # it has, but still gathers speed
        (8, 64, {"dim": 2, "T": 0, "f": 1e-9, "time": 1e-3}),  # not at rest, though nothing jumps
    ],
)
def test_a_run_that_is_too_short_gives_no_velocity(L, n, keys):
    data = reduced("thermal", {L: n}, **keys)
    assert not data.steady.any()
    assert (
        data[["velocity_mean", "velocity_stderr", "velocity_batch"]].isnull().to_dataarray().all()
    )
    row = checks_of(data)[-1]
    assert (row.verdict, f"L = {L} and f = {keys['f']:g}" in row.claim) == ("inconclusive", True)
    assert "raise `time`" in row.reason
    assert "too short at 1 of the 1 points" in cdwsim.plot(data, "velocity").caption


def test_each_short_run_names_its_cure_and_no_jump_gives_no_bound():
    data = reduced("thermal", {256: 4}, T=1e-3, f=[-2, 0], time=1e9, max_jumps=40)
    rows = [(row.claim.split(" = ")[-1], row.reason.split("`")[1]) for row in checks_of(data)[-2:]]
    assert rows == [("-2", "time"), ("0", "max_jumps")]
    assert data.velocity_high_mean.isnull().values.tolist() == [[True, False]]


def test_the_bounds_of_a_short_run_hold_the_steady_velocity():
    keys = {"T": 1e-5, "f": [-0.02, 0]}
    short, long = (reduced("thermal", {128: 64}, time=time, **keys) for time in (30, 6000))
    assert long.steady.all()
    assert (abs(short.advance_mean / 15 - long.velocity_mean) > 0.2 * long.velocity_mean).all()
    assert (short.velocity_low_mean < long.velocity_mean).all()
    assert (long.velocity_mean < short.velocity_high_mean + 3 * short.velocity_high_stderr).all()


def test_a_block_says_which_of_its_runs_were_long_enough():
    block = cdwsim.simulate("thermal", 16, 3, dim=2, T=1e-4, time=1000, f=[-0.3, 0.1])
    assert block.steady.values.tolist() == [[False, True]] * 3


def test_the_plan_warns_of_a_short_run_and_knows_that_a_long_wait_is_cheap():
    def sweep(**keys):
        return sweep_with(protocol="thermal", dim=2, T=1e-3, realizations={64: 1}, **keys)

    (warning,) = sweep(time=2500, f=[-0.4, -0.2, 0]).warnings()
    assert "at f = -0.4." in warning
    assert sweep(time=1e30, f=-0.9).seconds(64) < 0.1 < 1e20 < sweep(time=1e30, f=0).seconds(64)
    assert "Set `max_jumps`" in sweep(time=1e30, f=0).warnings()[0]
    assert sweep(time=1e30, f=0, max_jumps=100).warnings() == []
    assert sweep(time=1e30, f=0, max_jumps=100).seconds(64) < 0.1


@pytest.mark.parametrize(("dim", "L"), [(1, 256), (2, 16), (3, 8), (4, 5)])
@pytest.mark.parametrize("T", [1e-4, 1e-2])
def test_the_plan_knows_the_number_of_jumps(dim, L, T):
    keys = {"dim": dim, "T": T, "time": 1e200, "max_jumps": 40, "f": [-12, -0.2, 0, 0.3, 3]}
    found = cdwsim.simulate("thermal", L, 8, **keys).activity.mean("realization")
    sweep = sweep_with(protocol="thermal", realizations={L: 1}, **keys)
    assert (abs(np.log(found / [sweep.activity(L, f) for f in sweep.f])) < np.log(3)).all()


def made_up_scan(law, noise, temperatures=(1e-5, 1e-4, 1e-3, 1e-2), L=64, n=64, short=()):
    """The runs at the temperatures in `short` have gone nowhere, and have an absurd velocity."""
    points = []
    for T in temperatures:
        v = (9 if T in short else law(T)) * (1 + 0.05 * noise(n, T))[:, None]
        values = dict.fromkeys(runs.Run._fields, v) | {"drift": 0 * v}
        values["advance"] = 0 * v + 99 * (T not in short)
        block = xr.Dataset({k: (("realization", "f"), y) for k, y in values.items()}, {"f": [0.0]})
        block["F_th"] = block.velocity.sum("f")
        keys = {"dim": 2, "T": T, "time": 1, "f": 0}
        points.append(reduced("thermal", {L: n}, simulate=lambda b=block, **_: b, **keys))
    dataset = xr.concat(points, "T").assign_coords(T=list(temperatures))
    return compute.summarise_scan(
        dataset, sweep_with(protocol="thermal", realizations={L: n}, **keys), "T"
    )


def exact_noise(n, T):
    return unit_noise(n, seed=int(1 / T) if T else 0)


def test_psi_is_recovered_and_a_short_run_stays_out():
    data = made_up_scan(lambda T: T**0.3, exact_noise, short=[1e-5])
    assert data.psi == pytest.approx(0.3)
    assert data.inverse_T[data.psi_used].values.tolist() == [100, 1000, 10000]
    np.testing.assert_allclose(data.psi_local.squeeze(), [np.nan, np.nan, 0.3, 0.3])
    assert doubts_of(data, "psi") == []


def test_a_drifting_psi_says_so():
    data = made_up_scan(
        lambda T: (T * np.log(1 / T)) ** (5 / 16), lambda *at: exact_noise(*at) / 10, n=24
    )
    assert doubts_of(data, "psi") == ["poor fit", "drifts", "under 64 realizations"]
    assert data.psi_shift > 0
    assert (np.diff(data.psi_local.squeeze()[1:]) < 0).all()


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"temperatures": (0, 1e-2, 1)}, "for 2 values of T from 1.3e-06 to 0.021"),
        ({"temperatures": (1e-7, 1e-6, 1e-5)}, "for 2 values of T from 1.3e-06 to 0.021"),
        ({"L": 5}, "needs a size above L = 5"),
        ({"n": 1}, "needs 2 or more realizations"),
    ],
)
def test_why_there_is_no_psi(keys, said):
    data = made_up_scan(lambda T: T**0.3, lambda n, T: np.linspace(-1, 1, n), **keys)
    assert data.psi.isnull()
    assert said in data.psi_fit


@pytest.mark.slow
def test_the_errors_of_psi_cover_it():
    """As in a sweep, the temperatures share their samples. Some batches are empty."""
    found = []
    for rng in map(np.random.default_rng, range(150)):
        shared = rng.standard_normal(24)

        def noise(n, T, shared=shared, rng=rng):
            return shared + rng.standard_normal(n)

        data = made_up_scan(lambda T: T**0.3, noise, (1e-4, 1e-3, 1e-2), n=24).isel(L=0, T=-1)
        found.append([data.psi, data.psi_stderr, data.psi_local, data.psi_local_stderr])
    psi, error, local, local_error = np.transpose(found)
    assert_covers(psi, error, 0.3, "ψ")
    assert_covers(local, local_error, 0.3, "local ψ")


def verdicts(**more):
    keys = {"dim": 2, "T": 0.01, "time": 400, "f": [0, 0.3]}
    return [row.verdict for row in checks_of(reduced("thermal", {6: 64}, **keys | more))]


def test_the_checks_pass_and_can_fail():
    assert verdicts() == ["pass", "pass"]
    slow_clock = {"spoil": lambda b: b.assign(audit_expected=1.2 * b.audit_expected)}
    assert verdicts(**slow_clock) == ["fail", "pass"]
    assert verdicts(spoil=lambda b: b.isel(f=[1, 0]).assign_coords(f=b.f)) == ["pass", "fail"]


@pytest.mark.slow
def test_false_alarms_are_rare_even_where_runs_are_short_and_forces_are_close():
    sweeps = [
        ({4: 64}, {"dim": 2, "T": 1e-3, "time": 300, "f": [-0.3, -0.25, -0.249, 0, 1e-9]}),
        ({5: 64}, {"T": 0.3, "time": 5, "f": [-5, -4.99, -1]}),
    ]
    rows, misses, drifting = [], [], 0
    for seed in range(100):
        for sizes, keys in sweeps:
            data = reduced("thermal", sizes, seed, **keys)
            rows += checks_of(data)[:2]
            gap = data.audit_jumps_mean - data.audit_expected_mean
            misses += (gap * (64 / data.audit_expected_mean) ** 0.5).values.ravel().tolist()
            drifting += int(runs.is_drifting(data).isel(f=-1).sum())
    print(f"{len(misses)} audits miss by {np.mean(misses):.2f} ± {np.std(misses):.2f} errors")
    assert sum(row.verdict != "pass" for row in rows) <= stats.binom.isf(0.01, len(rows), 1e-3)
    assert abs(np.mean(misses)) < 0.2
    assert 0.9 < np.std(misses) < 1.1
    assert drifting <= 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"T": -1}, "T: must be at least 0"),
        ({"T": None}, "T: "),
        ({"model": "full"}, "model: "),
        ({"lam": 4, "dim": 2}, "lam: must be above 4"),
        ({"max_jumps": 10}, "max_jumps: must be at least 40"),
        ({"max_rounds": 10}, "max_rounds: has no effect"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(cdwsim.InputError, match=message):
        cdwsim.simulate("thermal", 4, 1, **{"T": 0.1, "time": 1} | keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"dim": 2, "T": [0, 1e-3, 2.5e-4, 1e-2], "time": 2000},
        {"T": [1e-3, 1e-2], "time": 1e9, "max_jumps": 200, "f": [-12, -0.3, 0]},
        {"dim": 2, "T": [0, 1e-3], "time": 0.1},
    ],
)
def test_every_figure_of_a_scan(keys):
    data = scanned(protocol="thermal", realizations={8: 3, 16: 2}, **keys)
    is_short = not data.steady.all()
    for name in "rounding", "arrhenius", "exponent", "collapse":
        figure = cdwsim.plot(data, name)
        styles = {line.get_linestyle() for axes in figure.axes for line in axes.lines}
        assert ("dashed line" in figure.caption) == ("--" in styles)
        assert is_short or "too short" not in figure.caption
    assert ("too short" in cdwsim.plot(data, "rounding").caption) == is_short
    assert data.psi.notnull() == (keys["time"] == 2000)


@pytest.mark.slow
def test_the_figures_of_a_selection():
    keys = {"dim": 2, "T": [1e-3, 3e-3, 1e-2], "f": [-0.2, 0], "time": 1e9, "max_jumps": 80}
    data = scanned(protocol="thermal", realizations={8: 4, 16: 4}, **keys)
    for name in "rounding", "arrhenius", "exponent", "collapse":
        for part in data.sel(L=16), data.sel(L=8), data.sel(f=0), data.sel(L=8, f=0):
            assert cdwsim.plot(part, name).axes
    assert cdwsim.plot(data.sel(T=1e-3, f=0), "velocity").axes[0].lines
    assert "dashed lines" in cdwsim.plot(data.sel(f=-0.2), "arrhenius").caption
    assert "at L = 16, from T = 0.001 to 0.01" in cdwsim.plot(data.sel(L=16), "exponent").caption
    for part in data.sel(L=8), data.sel(T=[1e-3, 1e-2]):
        local = cdwsim.plot(part, "exponent").axes[1].lines[0]
        assert "solid line" not in cdwsim.plot(part, "exponent").caption
        assert local.get_xdata()[-1] == pytest.approx((3e-3 * 1e-2) ** 0.5)
    with pytest.raises(cdwsim.InputError, match="of f = 0"):
        cdwsim.plot(data.sel(f=[-0.2]), "exponent")


@pytest.mark.slow
def test_one_size_of_a_springs_scan_keeps_its_fits_too():
    keys = {"dim": 2, "stiffness": [1 / 4, 1 / 8], "realizations": {8: 4, 16: 4}}
    data = scanned(protocol="spring", **keys)
    for name in "exponents", "collapse", "force":
        assert cdwsim.plot(data.sel(L=16), name).axes[0].lines
