"""The spring and sliding protocols: their blocks, their estimates and their checks."""

import numpy as np
import pytest
import xarray as xr
from reduced import reduced
from running import configure, dataset, report_text, run
from synthetic import assert_covers

import cdwsim
from cdwsim import theory
from cdwsim.analysis import moments
from cdwsim.protocols.sliding import compute as sliding
from cdwsim.protocols.spring import compute as spring
from cdwsim.sweeps.reduction import checks_of
from cdwsim.sweeps.simulation import sweep_with

NORMAL = {"kind": "wrapped_normal", "width": 0.2}
HALVED = {"kind": "custom", "function": lambda alpha: alpha / 2}


@pytest.mark.parametrize("disorder", [None, NORMAL, HALVED])
@pytest.mark.parametrize(("L", "dim"), [(2100, 1), (12, 2), (5, 3), (3, 4)])
def test_a_block_holds_what_its_samples_give(L, dim, disorder):
    keys = {"seed": 3, "first": 5, "dim": dim, "disorder": disorder}
    pulled = cdwsim.simulate("spring", L, 2, stiffness="1/3", **keys).isel(realization=1)
    alpha = cdwsim.phases(L, 3, 6, disorder, dim)
    period = cdwsim.pull(alpha, 1 / 3)
    size, duration = period["size"].values, period.duration.values
    assert (pulled.n_avalanches, pulled.room) == (size.size, period.room)
    assert pulled.mean_size == size @ size / L**dim
    assert pulled.mean_duration == size @ duration / L**dim
    edges = 2 ** np.arange(pulled.size_bin.size + 1)
    np.testing.assert_array_equal(pulled.size_counts, np.histogram(size, edges - 0.5)[0])
    np.testing.assert_array_equal(pulled.duration_counts, np.histogram(duration, edges - 0.5)[0])
    np.testing.assert_array_equal(pulled.jumps, np.histogram(period.w, 64, (0, 1), weights=size)[0])

    moving = cdwsim.simulate("sliding", L, 2, **keys).isel(realization=1)
    np.testing.assert_array_equal(moving.velocity, cdwsim.slide(alpha, moving.f).velocity)
    assert moving.f[0] < 1 / L**dim
    assert (moving.velocity[0] > 0, moving.velocity[-1]) == (True, 1)


@pytest.mark.parametrize(
    ("shape", "K", "mean", "variance"),
    [((5,), 3, 1.557377, 0.467616), ((64, 64), 16, 126.2598, 105.2267)],
)
def test_the_exact_number_of_avalanches(shape, K, mean, variance):
    assert theory.spring_avalanches(shape, 1 / K) == pytest.approx((mean, variance), rel=1e-6)


@pytest.mark.parametrize(("L", "K"), [(3, 1), (50, 2**20), (5000, 2)])
def test_the_rings_sizes_add_up_to_its_sites_and_its_avalanches(L, K):
    numbers = theory.spring_sizes(L, 1 / K)
    assert numbers @ np.arange(1, L + 1) == pytest.approx(L, rel=1e-10)
    assert numbers.sum() == pytest.approx(theory.spring_avalanches([L], 1 / K)[0], rel=1e-10)


@pytest.mark.parametrize(("L", "dim", "K"), [(40, 1, 30), (3, 2, 2), (6, 3, 4), (4, 4, 3)])
def test_the_two_methods_agree_and_pass_their_checks(L, dim, K):
    keys = {"dim": dim, "stiffness": 1 / K}
    a, b = (reduced("spring", {L: 16000}, method=m, **keys) for m in ("dynamics", "forests"))
    for name in ("mean_size", "mean_duration", "size_counts", "duration_counts", "correlator_drop"):
        error = np.hypot(a[f"{name}_stderr"], b[f"{name}_stderr"])
        assert (abs(a[f"{name}_mean"] - b[f"{name}_mean"]) <= 4.5 * error).all(), name
    assert [row.verdict for row in checks_of(a)] == ["pass"] * (3 + (dim == 1))
    drawn = [(row.verdict, "drawn" in row.claim) for row in checks_of(b)]
    assert drawn == [("pass", True)] * (2 + (dim == 1))


def test_each_check_fails_on_data_that_breaks_its_law():
    def verdicts(**more):
        return [
            row.verdict for row in checks_of(reduced("spring", {64: 4000}, stiffness=0.1, **more))
        ]

    def too_stiff(**keys):
        return cdwsim.simulate(**keys | {"stiffness": 0.2}).assign_attrs(stiffness=0.1)

    def crowded(block):  # each period's jumps come in the order of their number
        return block.assign(jumps=block.jumps.copy(data=np.sort(block.jumps)))

    assert verdicts(simulate=too_stiff) == ["fail", "fail", "fail", "pass"]
    assert verdicts(spoil=crowded) == ["pass", "pass", "pass", "fail"]


def test_the_correlator_is_the_covariance_of_the_force():
    L, K, n = 6, 3, 3000
    data = reduced("spring", {L: n}, dim=2, stiffness=1 / K).sel(L=L)
    w, forces = np.arange(64) / 64, []
    for index in range(0, n, 10):
        period = cdwsim.pull(alpha := cdwsim.phases(L, 0, index, dim=2), 1 / K)
        jumped = (period.w.values < w[:, None]) @ period["size"].values / L**2
        forces.append((w - (period.m.values + alpha).mean() - jumped) / K)
    block = cdwsim.simulate("spring", L, n, dim=2, stiffness=1 / K)
    drop = spring.correlator_drop(block.jumps.values[::10], 1 / K)
    np.testing.assert_allclose(
        drop[:, 9], L**2 / 2 * np.mean((np.roll(forces, 9, 1) - forces) ** 2, 1)
    )
    within = L**2 * np.var(np.cumsum(L**2 / 64 - block.jumps.values, 1) / L**2 / K, axis=1).mean()
    assert float(data.correlator[0]) == pytest.approx(
        L**2 * block.room.values.var(ddof=1) + within, rel=1e-9
    )
    np.testing.assert_allclose(
        data.correlator[0] - data.correlator, data.correlator_drop_mean, atol=1e-12
    )


def scan_with_exponents(rng, tau, z, D, omega=0.5, L=256, K=(1024, 256, 64, 16, 4), spread=0.05):
    """Powers of K with a correction, and noise of which half is common to all K."""
    K, points = np.array(K), []
    common = rng.normal(size=(256, 1))
    for k in K:
        noise = 1 + spread * (common + rng.normal(size=(256, 3)))
        y = (
            noise
            * float(k) ** (np.array([D * (tau - 2), D, z]) / 2)
            * np.exp(np.array([0.3, -0.5, 0.8]) / k**omega)
        )
        names = ["n_small", "mean_size", "mean_duration"]
        block = xr.Dataset({name: ("realization", y[:, j]) for j, name in enumerate(names)})
        points.append(moments.means(moments.sums(block), batched=names))
    data = xr.concat(points, "stiffness").assign_coords(stiffness=1 / K).expand_dims(L=[L])
    sweep = sweep_with(protocol="spring", dim=2, stiffness=1, realizations={256: 256})
    return spring.summarise_scan(data, sweep, "stiffness")


def statistical_error(data, name):
    return (data[f"{name}_stderr"] ** 2 - data.get(f"{name}_systematic", 0) ** 2) ** 0.5


def test_the_error_of_an_exponent_allows_for_a_correction_of_another_form():
    """If the true correction is in 1/K, the fit in 1/√K misses by twice the systematic part."""
    data = scan_with_exponents(np.random.default_rng(0), 1.3, 1.6, 2.8, omega=1, spread=1e-5)
    for name, truth in ("tau", 1.3), ("z_dynamic", 1.6), ("size_dimension", 2.8):
        miss = float(abs(data[name] - truth))
        assert miss > 50 * statistical_error(data, name)
        assert miss == pytest.approx(2 * float(data[f"{name}_stderr"]), rel=0.01)


@pytest.mark.parametrize(
    ("L", "least", "is_fitted"), [(128, 16, True), (127, 16, False), (128, 15, False)]
)
def test_the_exponents_need_3_values_of_K_from_16_up_to_an_eighth_of_L_squared(L, least, is_fitted):
    data = scan_with_exponents(np.random.default_rng(0), 1.3, 1.6, 2.8, L=L, K=(256, 64, least))
    assert data.tau.notnull() == is_fitted


def test_the_exponents_of_a_scan_recover_known_ones():
    data = scan_with_exponents(np.random.default_rng(0), 1.3, 1.6, 2.8)
    assert data.K[data.tau_used].values.tolist() == [16, 64, 256, 1024]
    for name, truth in ("tau", 1.3), ("z_dynamic", 1.6), ("size_dimension", 2.8):
        assert abs(data[name] - truth) < 4 * statistical_error(data, name) < 0.05
        assert float(data[f"{name}_local"][-1]) == pytest.approx(truth, abs=0.06)


def velocity_with_exponent(rng, beta):
    sweep = sweep_with(protocol="sliding", dim=2, realizations={128: 256})
    f = np.array(sweep.forces(128))
    noise = 1 + 0.05 * (rng.normal(size=(256, 1)) + rng.normal(size=(256, f.size)))
    v = ("realization", "f"), noise * f**beta * np.exp(2 / np.maximum(f * 128**2, 4))
    block = xr.Dataset(dict.fromkeys(["velocity", "velocity_low", "velocity_high"], v), {"f": f})
    totals = sliding.tally(block.assign(cycle_found=block.velocity > 0), sweep, 128)
    return sliding.summarise(totals.expand_dims(L=[128]), sweep, 0)


def test_beta_recovers_a_known_one():
    data = velocity_with_exponent(np.random.default_rng(0), 0.7)
    assert data.f[data.beta_used].values.tolist() == [2.0**-k for k in range(10, 2, -1)]
    assert abs(data.beta - 0.7) < 4 * data.beta_stderr < 0.01


@pytest.mark.slow
def test_the_errors_of_the_steady_exponents_cover_them():
    rng = np.random.default_rng(0)
    scans = [scan_with_exponents(rng, 1.3, 1.6, 2.8) for _ in range(150)]
    ladders = [velocity_with_exponent(rng, 0.7) for _ in range(150)]
    for sets, name, truth in (scans, "tau", 1.3), (scans, "z_dynamic", 1.6), (ladders, "beta", 0.7):
        found = np.array([[data[name], statistical_error(data, name)] for data in sets])
        assert_covers(*found.T, truth, name)


@pytest.mark.filterwarnings("ignore:.*found no cycle")
def test_a_cycle_that_is_not_found_is_never_averaged_in():
    short, whole = (reduced("sliding", {8: 70, 16: 70}, dim=2, max_rounds=n) for n in (90, 10**5))
    is_open = short.n_missing_cycles > 0
    assert 0 < is_open.sum() < is_open.size / 2
    xr.testing.assert_equal(short.velocity_mean, whole.velocity_mean.where(~is_open))
    for name in ("beta_local", "beta_local_stderr"):
        is_touched = is_open | is_open.shift(f=1, fill_value=False)
        xr.testing.assert_equal(short[name], whole[name].where(~is_touched))
    assert not (short.velocity_low_mean > whole.velocity_mean + 1e-12).any()
    assert not (short.velocity_high_mean < whole.velocity_mean - 1e-12).any()
    assert [checks_of(data)[0].verdict for data in (short, whole)] == ["fail", "pass"]
    labels = [line.get_label() for line in cdwsim.plot(short, "staircase").axes[0].lines]
    assert "bounds" in labels


@pytest.mark.slow
def test_whole_runs_also_at_their_smallest(tmp_path):
    scan = {
        "protocol": "spring",
        "stiffness": ["1/256", "1/16", "1/64"],
        "realizations": {512: 999},
    }
    tiny = {"protocol": "spring", "dim": 3, "stiffness": [1, 0.5], "realizations": {3: 1}}
    sweeps = {"drawn": scan | {"method": "forests"}, "tiny": tiny}
    sweeps["ring"] = {"protocol": "sliding", "f": [0, 1], "realizations": {3: 1, 9: 2}}
    sweeps["still"] = {"protocol": "sliding", "dim": 2, "f": 2, "realizations": {3: 1}}
    configure(tmp_path, sweeps=sweeps)
    assert " 0 failed" in run(tmp_path)
    data = dataset(tmp_path / "results", "drawn")
    for name, truth in ("tau", -1), ("z_dynamic", 1), ("size_dimension", 1):  # exact on a ring
        assert abs(data[name] - truth) < 4 * data[f"{name}_stderr"] + 0.1
    for name in ("collapse", "exponents", "scan", "period-stiffness=0.0625"):
        assert "rawn from spanning forests" in cdwsim.plot(data, name).get_suptitle().replace(
            "\n", " "
        )
    report = report_text(tmp_path / "results")
    assert "dynamic exponent z (drawn from spanning forests, with no jumps)" in report
    assert "needs 3 values of stiffness" in report
