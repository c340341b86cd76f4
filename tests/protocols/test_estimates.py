"""Each protocol's reduction, given made-up blocks, finds the answers that were built into them."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from reduced import reduced
from scipy import stats
from synthetic import assert_covers, unit_noise

import cdwsim
from cdwsim import theory
from cdwsim.analysis import moments
from cdwsim.analysis.fits import doubts_of
from cdwsim.engine.grid import X_GRID
from cdwsim.protocols.avalanches.exponents import density_slope, scaling_exponents
from cdwsim.samples.parameters import eta
from cdwsim.sweeps.reduction import checks_of

N = 256


def made_up(protocol, sizes, variables, seed=0, n=N, coords=None, **keys):
    """`variables(L, noise)` gives a block. `noise()` has mean 0 and spread 1, exactly."""

    def simulate(L, n, **_):
        seeds = iter(range(99))
        block = variables(L, lambda *shape: unit_noise(n, *shape, seed=[seed, L, next(seeds)]))
        return xr.Dataset(block, coords)

    return reduced(protocol, dict.fromkeys(sizes, n), simulate=simulate, **keys)


def assert_estimate(data, name, value, stderr, rtol=1e-9):
    stem = name.removesuffix("_mean")
    for found, expected in (data[name], value), (data[f"{stem}_stderr"], stderr):
        expected = xr.DataArray(expected).broadcast_like(found).transpose(*found.dims)
        np.testing.assert_allclose(found, expected, rtol=rtol)


def sharp(mean, noise):
    """With a relative error of 1/160 in its mean, from noise that varies slowly along x."""
    smooth = noise(8) @ np.cos(np.arange(8)[:, None] * np.arange(X_GRID.size) / 50)
    return {"Sigma": (("realization", "x"), mean * (1 + 0.1 * smooth / smooth.std(axis=0, ddof=1)))}


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_the_evolution_of_a_lattice(dim):
    def P(L, x):
        return L**0.7 / (1 + x * L ** (1 / nu)) ** 2

    sizes, nu = [4, 8, 16, 32], 2.2 / dim
    data = made_up("flat", sizes, lambda L, noise: sharp(L**dim * P(L, X_GRID), noise), dim=dim)
    truth = P(data.L, data.x)
    assert_estimate(data, "P_mean", truth, truth / 160)
    assert_estimate(
        data, "p_mean", truth / data.L ** (2 - dim / 2), truth / data.L ** (2 - dim / 2) / 160
    )
    np.testing.assert_allclose(data.v, data.L ** (dim / 2) * data.x)
    later = data.isel(L=slice(1, None))
    assert_estimate(later, "zeta_local", 0.7, 2**0.5 / 160 / np.log(2))
    np.testing.assert_allclose([data.nu, data.zeta, *later.nu_local], [nu, 0.7, nu, nu, nu], 1e-4)
    assert data.nu_used.values.tolist() == [False, True, True, True]
    assert (later.nu_local_chi2 < 1e-3).all()
    assert (data.nu_stderr < later.nu_local_stderr).all()
    assert data.nu_local[0].isnull()


def test_the_flat_ring():
    def p(L, x):
        return theory.psi(x * L**0.5) * np.exp(3 / L**0.5 - 20 / L)

    sizes = [256, 512, 2048, 8192, 32768, 131072]
    data = made_up("flat", sizes, lambda L, noise: sharp(L**2.5 * p(L, X_GRID), noise))
    truth = xr.apply_ufunc(p, data.L, data.x)
    assert_estimate(data, "p_mean", truth, truth / 160)
    np.testing.assert_allclose(data.v_common, [0, *np.geomspace(2**-8, 4, 21)])
    np.testing.assert_allclose(data.psi, theory.psi(data.v_common))
    np.testing.assert_allclose(data.p_limit, data.psi, rtol=1e-9)
    design = np.array(sizes[1:])[:, None] ** -np.array([0, 0.5, 1])
    error = np.linalg.inv(design.T @ design)[0, 0] ** 0.5 / 160
    assert float(data.p_limit_stderr[0] / data.psi[0]) == pytest.approx(error)
    # L = 256 is too small, and a size is left out where v/√L exceeds 1/16.
    assert data.p_limit_used.sum("L").sel(v_common=[0, 1, 2, 4]).values.tolist() == [5, 5, 4, 3]
    np.testing.assert_allclose([data.nu, data.zeta], [2, 1.5], rtol=1e-4)
    rows = checks_of(data)
    assert [row.verdict for row in rows] == ["pass"] * 4
    assert [row.predicted for row in rows[:3]] == [-3, 2, 1.5]


@pytest.mark.parametrize(("width", "power"), [(1, -3), (1, -2.8), (0.35, -3.1)])
def test_the_exponent_of_x_from_flat(width, power):
    sigma, rho = theory.disorder_scales({"width": width})

    def p(L, x):
        v = rho * x * L**0.5 / (12**0.5 * sigma)
        law = 12**0.5 * sigma * theory.psi(v) + theory.psi_correction(v) / L**0.5
        return law * np.maximum(x, 1e-9) ** (power + 3) * np.exp(2 * x - 30 * x**2)

    def block(L, noise):
        return sharp(L**2.5 * p(L, X_GRID), noise)

    data = made_up("flat", [512, 131072], block, disorder={"width": width})
    assert float(data.x_exponent) == pytest.approx(power, abs=1e-8)
    fitted = data.sel(L=131072, x=data.x_exponent_used)
    np.testing.assert_allclose(fitted.x_exponent_curve, fitted.p_mean, rtol=1e-8)
    row = checks_of(data)[0]
    assert (row.predicted, row.measured) == (-3, data.x_exponent)
    assert "at L = 131072" in row.claim
    assert width < 1 or "x = 0.001506 to 0.03125" in row.note


@pytest.mark.parametrize(("factor", "verdict"), [(1, "pass"), (1.1, "fail")])
def test_the_full_model_against_the_toys_curve(factor, verdict):
    def block(L, noise):
        spread, force = 0.25 / L**0.5, 10 * eta(10)
        P = L**2 * force * spread * 12**0.5 * theory.psi(X_GRID / spread / 12**0.5)
        z_max = ("realization", 0.4 + spread * noise())
        return sharp(factor * L * P * np.exp(2 / L**0.5), noise) | {"z_max": z_max}

    data = made_up("flat", [64, 512, 8192], block, n=8192, model="full", lam=10)
    np.testing.assert_allclose(data.F_th_spread, 2.5 * eta(10) / data.L**0.5)
    np.testing.assert_allclose(data.P_ratio_limit.dropna("v_common"), factor)
    assert data.P_ratio_limit_used.sel(v_common=0).values.tolist() == [False, True, True]
    at_0 = data.sel(L=512, x=0)  # where the curve is proportional to the spread
    error = ((0.1**2 + 1 / 2) / 8192) ** 0.5
    assert float(at_0.P_ratio_stderr / at_0.P_ratio) == pytest.approx(error)
    assert checks_of(data)[1].verdict == verdict


def test_the_full_model():
    def block(L, noise):
        size = L ** (2.5 if L > 4 else 9) * np.exp(-X_GRID)
        return sharp(size, noise) | {"z_max": ("realization", 0.4 + 0.16 * noise())}

    data = made_up("flat", [4, 1024, 4096], block, model="full", lam=3)
    assert_estimate(
        data.sel(L=1024), "P_mean", 1024**1.5 * np.exp(-data.x), 1024**1.5 * np.exp(-data.x) / 160
    )
    assert_estimate(data, "F_th_mean", 3 * (0.5 - 0.4 * eta(3)), 3 * eta(3) / 100)
    assert_estimate(data, "zeta", 1.5, 2**0.5 / 160 / np.log(4))
    assert doubts_of(data, "zeta") == ["the fit cannot be tested"]
    row = checks_of(data)[0]
    assert (row.verdict, row.origin, row.doubts) == ("pass", "cdwsim", "the fit cannot be tested")


@pytest.mark.parametrize(
    ("dim", "nu", "lam", "smallest"), [(1, 2, 3, 64), (2, 1, 3, 16), (3, 0.8, 0.25, 32)]
)
def test_the_spread_of_the_full_models_threshold(dim, nu, lam, smallest):
    def block(L, noise):
        spread = 0.1 * L ** (-1 / nu) * (1 if smallest <= L else 3)
        return sharp(L * np.exp(-X_GRID), noise) | {
            "z_max": ("realization", 0.4 + spread * noise())
        }

    data = made_up("flat", [8, 16, 32, 64, 128], block, dim=dim, model="full", lam=lam)
    fitted, per_height = data.sel(L=slice(smallest, None)), lam * eta(lam) if dim == 1 else 1
    np.testing.assert_allclose(fitted.F_th_spread, 0.1 * per_height * fitted.L ** (-1 / nu))
    np.testing.assert_allclose(fitted.F_th_mean, lam / 2 - 0.4 * per_height)
    share = fitted.F_th_spread_stderr / fitted.F_th_spread * (2 * N) ** 0.5
    assert ((share > 0.999) & (share < 1.6)).all()  # which is 1 for a normal law
    assert float(data.nu_spread) == pytest.approx(nu)
    assert data.L[data.nu_spread_used].values.tolist() == fitted.L.values.tolist()


def threshold_states(dim, sizes, z_max, duration, noise_of=None, **keys):
    shares = np.resize(theory.HEIGHT_PROBABILITIES, 2 * dim)

    def block(L, noise):
        noise = noise_of(L) if noise_of else noise
        return {
            "z_max": ("realization", z_max(L) + 0.16 / L * noise()),
            "duration": ("realization", duration(L) * (1 + 0.16 * noise())),
            "m_variance": ("realization", L ** (1.8 if L > 4 else 5) * (1 + 0.16 * noise())),
            "heights": (
                ("realization", "h"),
                shares + z_max(L) - z_max(1e99) + noise(2 * dim) / 99,
            ),
        }

    return made_up("statics", sizes, block, coords={"h": range(2 * dim)}, dim=dim, **keys)


def test_nu_from_the_spread_of_the_threshold():
    def noise_of(L):  # two values only, which makes the variance's own error far too small
        two = np.resize([1.0, -1.0], N) * L ** (1 - 1 / 0.8)
        return lambda *shape: unit_noise(N, *shape) if shape else two

    data = threshold_states(2, [8, 16, 64], lambda L: 1.4, lambda L: L, noise_of)
    assert_estimate(data, "nu", 0.8, 0.8**2 / 2 * (4 / N) ** 0.5 / np.log(4))
    np.testing.assert_allclose(data.nu_curve[1:], data.z_max_variance[1:])


def in_the_plane(L):
    return 11 / 8 + (0.49 * np.log(L) - 1.16) / L**2 + (L < 16)


def test_the_threshold_state_of_a_plane():
    def duration(L):
        return L**1.25 * np.exp(4 * L**-1.25) + 99 * (L < 32)

    data = threshold_states(2, [8, 16, 32, 64, 128, 256], in_the_plane, duration)
    assert float(data.z_max_limit) == pytest.approx(11 / 8, abs=1e-10)
    np.testing.assert_allclose(data.heights_limit, theory.HEIGHT_PROBABILITIES, atol=1e-10)
    assert float(data.z_dynamic) == pytest.approx(1.25)
    assert (data.z_max_limit_dof, data.z_dynamic_dof, data.zeta_dof) == (2, 1, 1)
    np.testing.assert_allclose(data.z_max_variance, (0.16 / data.L) ** 2)
    np.testing.assert_allclose([data.nu, data.nu_dof], [1, 3])
    assert_estimate(data.sel(L=64), "zeta_local", 0.9, 0.01 * 2**0.5 / np.log(2) / 2)
    assert_estimate(data, "zeta", 0.9, 0.01 / 2**0.5 / np.log(2) / 2)
    assert float(data.zeta_curve[-1]) == pytest.approx(256**0.9)
    local = np.log2(duration(256) / duration(128))
    assert_estimate(data.sel(L=256), "z_dynamic_local", local, 0.01 * 2**0.5 / np.log(2))
    rows = checks_of(data)
    assert [(row.verdict, row.origin) for row in rows] == [
        ("pass", "cdwsim"),
        ("pass", "literature"),
        ("pass", "literature"),
    ]
    np.testing.assert_allclose([r.measured for r in rows], [r.predicted for r in rows])


@pytest.mark.parametrize(("dim", "first", "z"), [(3, 16, 1.624), (4, 8, 2)])
def test_the_threshold_state_in_more_dimensions(dim, first, z):
    sizes = [first // 2, first, 2 * first, 3 * first, 4 * first]
    data = threshold_states(
        dim,
        sizes,
        lambda L: 2.4 - 3 / L**2 + (first > L),
        lambda L: L**z * np.exp(L**-z) + (first > L),
    )
    np.testing.assert_allclose([data.z_max_limit, data.z_dynamic], [2.4, z])
    assert (data.z_max_limit_dof, data.z_dynamic_dof) == (2, 1)
    assert [row.verdict for row in checks_of(data)] == ["pass"] * (dim == 3)


@pytest.mark.slow
def test_the_errors_of_a_planes_estimates_cover_them():
    def run(seed):
        def noise_of(L):
            rng = np.random.default_rng([seed, L])
            return lambda *shape: rng.standard_normal((N, *shape))

        return threshold_states(2, [32, 64, 128, 256], in_the_plane, lambda L: L**1.25, noise_of)

    runs = xr.concat([run(seed).sel(L=256) for seed in range(200)], "set")
    truths = {"z_max_limit": 11 / 8, "z_max_variance": (0.16 / 256) ** 2}
    truths |= {"z_dynamic": 1.25, "z_dynamic_local": 1.25, "zeta": 0.9, "zeta_local": 0.9}
    for name, truth in truths.items():
        assert_covers(runs[name], runs[f"{name}_stderr"], truth, name)


def states(law, sizes=(8, 32, 128, 512, 2048), capped=(), **keys):
    def block(L, noise):
        count = law(L) * (1 + 0.16 * noise())
        return {
            "n_states": ("realization", count),
            "capped": ("realization", np.full(N, L in capped)),
        }

    return made_up("hysteresis", sizes, block, **keys)


@pytest.fixture
def no_trial_of_memory(monkeypatch):
    closed = xr.Dataset({"memory_trials": 1, "memory_failures": 0})
    monkeypatch.setattr("cdwsim.protocols.hysteresis.compute._memory", lambda *_: closed)


@pytest.mark.usefixtures("no_trial_of_memory")
def test_the_exact_law_of_the_states_passes_and_three_halves_fails():
    data = states(theory.mean_states)
    assert abs(data.growth - theory.STATES_EXPONENT) < data.growth_stderr / 10
    *_, law, growth = checks_of(data)
    assert (law.verdict, growth.verdict, growth.doubts) == ("pass", "pass", "")
    errors = float((data.growth - 1.5) / data.growth_stderr)
    assert growth.note.startswith(f"the cited 3/2 is {errors:.1f} errors away; leaves open")
    assert "L = 32, 128, 512, 2048;" in growth.note
    *_, law, growth = checks_of(states(lambda L: 0.14 * L**1.5))
    assert (law.verdict, growth.verdict) == ("fail", "fail")


@pytest.mark.usefixtures("no_trial_of_memory")
def test_a_lower_bound_is_not_taken_for_a_mean():
    def law(L):
        return min(theory.mean_states(L), 1000)

    cap, _, law_row, growth = checks_of(states(law, capped=(512, 2048), max_states=1000))
    assert [row.verdict for row in (cap, law_row, growth)] == ["fail", *["inconclusive"] * 2]
    assert all("raise `max_states` to about 100000" in row.reason for row in (law_row, growth))
    assert "3 sizes of L ≥ 32" in checks_of(states(law, (16, 32, 64)))[-1].reason


def census(rng, L, tau, D, n=N, steepness=1):
    """Counts and sums of avalanches with the density s^−τ exp(−(s/L^D)^steepness)."""
    least, s, weights = density_of(L, tau, D, steepness)
    cells = (
        rng.poisson(weights, (n, s.size)) if rng else weights * (1 + 0.1 * unit_noise(n, s.size))
    )
    counts = cells @ (s[:, None] // least == 1)
    return counts, cells @ s[:, None] ** np.arange(4)


@cache
def density_of(L, tau, D, steepness):
    """Every small size, and then 8 to an octave, each with the mean number that it stands for."""
    edges = np.r_[np.arange(1, 16), np.geomspace(16, 2**40, 36 * 8 + 1)] - 0.5
    s = (edges[:-1] * edges[1:]) ** 0.5
    s[:15] = np.arange(1, 16)
    weights = np.diff(edges) * s**-tau * np.exp(-((s / L**D) ** steepness))
    return 2.0 ** np.arange(40), s, weights * 3000 / weights.sum()  # as many at every L


def avalanches(tau, D, dim=2, sizes=(256, 1024, 2048, 4096)):
    def simulate(L, **_):
        block = xr.Dataset(coords={"window": [0], "power": range(4), "x_low": 0, "x_high": 1})
        for kind, power in ("size", D), ("area", 2.5):
            counts, sums = census(None, L, tau, power)
            block.coords[f"{kind}_bin"] = 2 ** np.arange(40)
            block[f"{kind}_counts"] = (("realization", "window", f"{kind}_bin"), counts[:, None])
            block[f"{kind}_sums"] = (("realization", "window", "power"), sums[:, None])
        return block.reindex(window=range(8), fill_value=0)

    return reduced("avalanches", dict.fromkeys(sizes, N), simulate=simulate, dim=dim)


@pytest.mark.parametrize(("tau", "D"), [(0.5, 2), (0.75, 2.2), (1, 2), (1.27, 2.75)])
def test_the_exponents_of_avalanches_on_both_sides_of_tau_1(tau, D):
    data = avalanches(tau, D)
    np.testing.assert_allclose([data.size_tau, data.size_dimension], [tau, D], atol=2e-3)
    assert float(data.size_slope) == pytest.approx(tau, abs=5e-3)
    assert data.size_tau_used.values.tolist() == [False, True, True, True]
    assert doubts_of(data, "size_dimension") == doubts_of(data, "size_tau") == []
    assert doubts_of(data, "area_dimension") == ["must fall to 2 or less"]
    first = data.sel(window=0)
    np.testing.assert_allclose(first.n_avalanches_mean, 3000)
    np.testing.assert_allclose((first.size_density * first.size_bin).sum("size_bin"), 1)
    np.testing.assert_allclose(first.size_moment, first.size_sums_mean / 3000)


@pytest.mark.parametrize("tau", [0.5, 1.3])
def test_the_slope_of_a_pure_power_of_whole_numbers_is_exact_in_the_smallest_bins(tau):
    least = 2 ** np.arange(10)
    counts = np.array([np.sum(np.arange(b, 2 * b, dtype=float) ** -tau) for b in least]) * 1e4
    block = {
        "size_counts": (("realization", "size_bin"), counts * (1 + unit_noise(64, 10) / 99)),
        "size_sums": (("realization", "power"), np.tile([1.0, 1, 2**12], (64, 1))),
    }
    totals = moments.sums(xr.Dataset(block, {"size_bin": least, "power": range(3)}))
    fit = density_slope(moments.means(totals, batched=["size_counts"]), "size")
    assert least[fit.used].tolist() == [16, 32, 64, 128]
    assert float(fit.value) == pytest.approx(tau, abs=1e-3)  # what is left is of order 1/16²


@pytest.mark.slow
@pytest.mark.parametrize("tau", [0.75, 1.27])
def test_the_errors_of_the_avalanches_exponents_cover_them(tau):
    """The cut-off is steep. An exponential one bends the slope by some 0.003, as tested above."""
    rng, sizes, found = np.random.default_rng(0), [2048, 4096, 8192], []
    for _ in range(150):
        tallies = []
        for L in sizes:
            counts, sums = census(rng, L, tau, 2, n=64, steepness=2)
            block = {"size_counts": (("realization", "size_bin"), counts)}
            block["size_sums"] = (("realization", "power"), sums)
            tallies.append(moments.sums(xr.Dataset(block)))
        totals = xr.concat(tallies, "L").assign_coords(
            L=sizes, power=range(4), size_bin=2 ** np.arange(40)
        )
        data = moments.means(totals, batched=["size_counts", "size_sums"])
        fits = (*scaling_exponents(data, "size"), density_slope(data.isel(L=-1, drop=True), "size"))
        found.append([fit[:2] for fit in fits])
    for (value, error), truth, name in zip(
        np.transpose(found, (1, 2, 0)), (2, tau, tau), ("D", "τ", "slope"), strict=True
    ):
        assert_covers(value, error, truth, name)


def measured(sizes, mean, spread, n=N):
    def block(L, noise):
        return {"y": ("realization", mean(L) + spread(L) * noise() if n > 1 else [1.0])}

    return made_up("measure", sizes, block, n=n, function="mine.py:f@0123456789abcdef")


def test_the_power_of_an_observable_and_its_curve():
    data = measured([4, 16, 32, 64], lambda L: -3 * L**0.5 - (L == 4), lambda L: 0.48 * L**0.5)
    assert_estimate(data, "y_exponent", 0.5, 0.01 / 2**0.5 / np.log(2))
    np.testing.assert_allclose(data.y_exponent_curve[1:], data.y_mean[1:])
    assert doubts_of(data, "y_exponent") == []


@pytest.mark.parametrize(
    ("sizes", "mean", "spread", "n", "said"),
    [
        ([16, 64], lambda L: L, lambda L: 1, N, "(the fit cannot be tested)"),
        ([16, 32, 64], lambda L: 1 - 1 / L, lambda L: 0.01, N, "(poor fit, drifts)"),
        ([16, 32, 64], lambda L: L, lambda L: 1, 9, "(under 64 realizations)"),
        ([16, 32, 64], lambda L: L**2, lambda L: 0, N, "2 (the fit cannot be tested)"),
        ([16, 32, 64], lambda L: 0.1, lambda L: 1e-16, N, "0 (the fit cannot be tested)"),
        ([16, 32, 64], lambda L: 3.01, lambda L: 16, N, " ± "),
    ],
)
def test_a_doubtful_power_says_so(sizes, mean, spread, n, said):
    assert said in measured(sizes, mean, spread, n).y_exponent_fit


@pytest.mark.parametrize(
    ("sizes", "mean", "spread", "n", "reason"),
    [
        ([16], lambda L: L, lambda L: 1, N, "needs a second size"),
        ([16, 32], lambda L: L, lambda L: 1, 1, "2 or more realizations at L = 16 that"),
        ([16, 32, 64], lambda L: L + 1, lambda L: 0, N, "do not lie on one power"),
        ([16, 32, 64], lambda L: 1, lambda L: L < 32, N, "all realizations agree at L = 32"),
        ([16, 32, 64], lambda L: 40 - L, lambda L: 1, N, "changes its sign above L = 32"),
        ([16, 32, 64], lambda L: 2.99, lambda L: 16, N, "at L = 16 cannot be told from 0"),
        ([16, 32, 64], lambda L: 0, lambda L: 0, N, "cannot be told from 0"),
    ],
)
def test_no_power_is_fitted_to_what_has_none(sizes, mean, spread, n, reason):
    data = measured(sizes, mean, spread, n)
    assert data.y_exponent.isnull()
    assert reason in data.y_exponent_fit


def test_the_statics_of_a_ring_are_the_plain_statistics_of_its_block():
    data = reduced("statics", {48: 3000}, lam=3, bins=6).sel(L=48)
    block = cdwsim.simulate("statics", 48, 3000)
    F_th = 3 * (0.5 - eta(3) * block.z_max.values)
    assert_estimate(data, "F_th_mean", F_th.mean(), stats.sem(F_th))
    F = (F_th - 1.5 * (1 - eta(3))) * 24 / (3 * eta(3))
    scaled = {"S": block.S.values / 2, "F": F, "p": block.Sigma.values / 48**2.5}
    for name, values in scaled.items():
        np.testing.assert_allclose(
            data[f"{name}_power_mean"], [np.mean(values**k) for k in (1, 2, 3, 4)]
        )
        name = name if name == "p" else f"{name}_scaled"
        assert (
            data[f"{name}_count"].values.tolist()
            == np.histogram(values, data[f"{name}_edges"])[0].tolist()
        )
    assert data.F_scaled_edges.values.tolist() == [-4.5, -3, -1.5, 0, 1.5, 3, 4.5]
    np.testing.assert_allclose(data.S_scaled_edges % 0.5, 0.25)
    np.testing.assert_allclose(data.p_edges * 48**2.5 % 1, 0.5)
    strain = block.strain.values / 2
    products = [np.mean(strain * np.roll(strain, lag, axis=1)) for lag in range(9)]
    np.testing.assert_allclose(data.strain_covariance_mean, products)
    np.testing.assert_allclose(
        data.strain_covariance_exact, theory.strain_covariance(48, 48 * data.t)
    )
    z0, z1, z2 = block.z.values.astype(float).T
    np.testing.assert_allclose(
        data.asymmetry_mean / 12, np.mean([z1**2 - z2**2, z0 * (z1 - z2)], axis=1)
    )
    omega = z0 - np.rint(z0)
    np.testing.assert_allclose(
        data.omega_below_mean, [np.mean(omega + 0.5 < k / 8) for k in range(1, 8)]
    )


def test_the_histories_of_a_ring_are_the_plain_statistics_of_its_block():
    keys = {"u": [2, 30], "histogram_u": [4], "bins": 5}
    data = reduced("threshold", {400: 2000}, **keys).sel(L=400)
    block = cdwsim.simulate("threshold", 400, 2000)

    def Sigma(u):
        return block.Sigma.isel(step=(u / 400 >= block.X).argmax("step")).values

    for u in (0, 2, 30):
        assert_estimate(
            data.sel(u=u), "s_mean", Sigma(u).mean() / 400**2, stats.sem(Sigma(u)) / 400**2
        )
        assert float(data.Sigma_exact.sel(u=u)) == theory.mean_size(400, u / 400)
    for u in (0, 1, 10, 100):
        s, at = Sigma(u) / 400**2, data.sel(probe_u=u)
        assert float(at.probe_s_mean) == pytest.approx(s.mean())
        np.testing.assert_allclose(
            at.s_above_mean, [np.mean(s > c * theory.phi(u)) for c in (0.25, 1, 2)]
        )
    np.testing.assert_allclose(
        data.a_above_mean, [np.mean(Sigma(20) / 400 > c) for c in (0.25, 1, 2)]
    )
    data = data.sel(histogram_u=4)
    for name, values in ("s", Sigma(0) / 400**2), ("a", Sigma(4) / 100**2):
        assert (
            data[f"{name}_count"].values.tolist()
            == np.histogram(values, data[f"{name}_edges"])[0].tolist()
        )
    np.testing.assert_allclose(data.s_edges, np.linspace(0, 0.25, 6), atol=1e-5)
    assert data.s_edges[0] > 0  # rings with no avalanche are not counted
    np.testing.assert_allclose(data.a_edges, np.geomspace(2e-3, 40, 6), atol=1e-4)
    a, s = data.a_edges.values, data.s_edges.values
    for name, survival, edges in [
        ("s_density_theory", theory.survival(s, 0), s),
        ("a_density_theory", theory.survival(a / 16, 4), a),
        ("a_density_asymptote", theory.limit_survival(a), a),
    ]:
        np.testing.assert_allclose(data[name], -np.diff(survival) / np.diff(edges))


@pytest.mark.parametrize(
    ("sizes", "n", "keys", "advice"),
    [
        ([128, 512, 2048, 8192], 10**4, {}, "the data are ample"),
        ([128, 512, 2048], 9999, {}, "fit: raise each count under `realizations` to about 10000"),
        ([128, 256, 2047], 10**4, {}, "fit: add a size near L = 2048"),
        ([128, 512, 2048], 10**4, {"u": [1, 2]}, "fit: leave out `u`"),
        ([64, 128, 512], 10**4, {}, "needs 3 sizes of L ≥ 128"),
    ],
)
def test_the_advice_on_a_failed_collapse_is_news(sizes, n, keys, advice):
    def block(L, noise):
        steps = (("realization", "step"), np.tile([1.0, 0], (n, 1)))
        Sigma = (("realization", "step"), np.c_[np.zeros(n), 99 + 9 * noise()].astype(int))
        return {"X": steps, "Sigma": Sigma, "n_avalanches": ("realization", np.ones(n))}

    data = made_up("threshold", sizes, block, n=n, disorder={"width": 0.5}, **keys)
    assert data.nu.isnull()
    assert advice in data.collapse_fit == data.nu_fit
    assert ";" not in data.collapse_fit
