"""Each row of the checks holds the number, the error and the sizes that the manual promises."""

import re

import numpy as np
import pytest
import xarray as xr
from reduced import reduced
from scipy import stats

import cdwsim
from cdwsim import theory
from cdwsim.analysis import moments
from cdwsim.engine.ring.sandpile import sandpile_sizes
from cdwsim.protocols.threshold.checks import PROBE_U, PROBES
from cdwsim.sweeps.reduction import checks_of


def row_on(dataset, fragment):
    (row,) = (row for row in checks_of(dataset) if fragment in row.claim)
    return row


def test_the_kurtoses_of_shifted_and_skewed_data():
    def spoil(block):
        block["S"] = block.S + 0.2 * block.S**2 + 3
        return block

    data, S = (
        reduced("statics", {48: 640}, spoil=spoil),
        spoil(cdwsim.simulate("statics", 48, 640)).S,
    )
    row = row_on(data, "S is normal")
    assert (row.measured, row.predicted) == pytest.approx(
        (stats.kurtosis(S, fisher=False), 3 - 1.2 / 48)
    )
    left_out = [stats.kurtosis(S[S.realization % 64 != batch]) for batch in range(64)]
    assert row.stderr == pytest.approx(np.std(left_out) * 63**0.5)


def test_data_with_no_tails_get_the_errors_that_the_law_implies():
    def spoil(block):
        sign = 1 - 2 * (block.realization // 64 % 2)
        strain = 0.5 * block.strain
        return block.assign(S=0.01 * sign, z_max=0.5 + 1e-4 * sign, strain=strain)

    data = reduced("statics", {128: 256, 256: 256}, spoil=spoil)
    assert row_on(data, "S has mean").stderr == pytest.approx(1 / 16)
    assert row_on(data, "S is normal").stderr == pytest.approx(24**0.5 / 16)
    # The line through two sizes that are a factor 2 apart weighs them by −1 and 2.
    assert row_on(data, "F_th is normal").stderr == pytest.approx(5**0.5 * 24**0.5 / 16)
    variance = row_on(data, "F_th has variance")
    assert variance.stderr == pytest.approx(variance.predicted * 2**0.5 / 16)
    row = row_on(data, "the strains")
    L, t = map(float, re.search(r"L = (\d+), t = ([\d.]+)", row.claim).groups())
    ring = data.sel(L=L)
    factor = min(float(ring.strain_covariance_exact[0] / ring.strain_covariance_mean[0]), 4)
    assert factor > 3
    assert row.stderr == pytest.approx(factor * float(ring.strain_covariance_stderr.sel(t=t)))


def test_the_limits_of_the_threshold_state_have_their_sizes_and_corrections():
    data = reduced("statics", {4: 64, 64: 64, 128: 64, 256: 64, 512: 63, 1024: 64, 2048: 64})
    L, outside = data.L, data.L.isin([4, 64, 512])
    data["p_power_mean"] = data.p_power_limit_mean * (1 + 9 / L + 99 * L**-1.5 + outside)
    data["n_defects_mean"] = (L / 6 / np.pi) ** 0.5 + 2 + 30 / L**0.5 + outside
    for claim in ("law of max G", "defects"):
        row = row_on(data, claim)
        assert row.measured == pytest.approx(row.predicted, rel=1e-9)
        assert "L = 128, 256, 1024, 2048;" in row.note
    assert "needs 3 sizes of L ≥ 128 " in row_on(data.sel(L=[128, 256]), "law of max G").reason
    assert data.moment.values.tolist() == [0, 1]
    assert "needs a size of L ≥ 5 " in row_on(data.sel(L=[4]), "S is normal").reason


@pytest.fixture(scope="module")
def histories():
    return reduced("threshold", {2**k: 256 for k in (6, 7, 10, 11, 14, 16, 18)}, method="records")


def test_the_limit_laws_of_histories_have_their_sizes_and_corrections(histories):
    L, phi = histories.L, xr.apply_ufunc(theory.phi, PROBE_U)
    too_small = 128 * histories.probe_u.clip(min=1) > L
    law = xr.apply_ufunc(theory.survival, phi * PROBES, PROBE_U)
    data = histories.assign(
        probe_s_mean=phi * (1 + 5 / L + too_small),
        s_above_mean=law + 5 / L + too_small,
        a_above_mean=xr.apply_ufunc(theory.limit_survival, PROBES)
        + 2 / L**0.5
        + 50 / L
        + (L < 2048),
    )
    for claim in ("Φ(u)", "p_u", "p_0", "2K₀"):
        row = row_on(data, claim)
        assert row.measured == pytest.approx(row.predicted, rel=1e-9)
    assert "L = 2048, 16384, 65536, 262144;" in row.note
    assert "L = 128, 1024, 2048, 16384, 65536, 262144;" in row_on(data, "p_0").note
    assert "u = 31.62 to 7499 " in row_on(data, "slope").note


def test_no_ring_may_move_beyond_x_1(histories):
    wrong = histories.assign(Sigma_mean=histories.Sigma_mean + (histories.x > 2))
    assert [row_on(d, "exact finite-L law [").verdict == "fail" for d in (histories, wrong)] == [
        False,
        True,
    ]


def test_the_slope_asks_only_for_what_is_missing(histories):
    assert (
        row_on(histories.sel(u=[0, 1]), "slope").reason
        == "needs 3 values of `u` between 30 and L/30"
    )
    assert "needs a size of L ≥ 2048" in row_on(histories.sel(L=[64, 128]), "slope").reason


def test_the_sandpile_is_two_sites_shorter_than_its_ring():
    data = reduced("threshold", {8: 1}, seed=5)
    for L in (128, 256):
        s = sandpile_sizes(L - 2, 2**14, 5) / L**2
        shares = [np.mean(s > c / 12) for c in PROBES.values]
        np.testing.assert_allclose(data.sandpile_above_mean.sel(sandpile_L=L), shares)


def test_the_spectrum_and_the_width_of_a_lattice():
    block = cdwsim.simulate("statics", 40, 1, dim=2).isel(realization=0)
    assert block.k.values.tolist() == [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20]
    m = cdwsim.threshold_state(cdwsim.phases(40, dim=2)).m.values
    power = np.abs(np.fft.fft2(m)) ** 2 / m.size
    np.testing.assert_allclose(
        block.structure_factor, (power[0] + power[:, 0])[block.k] / 2, rtol=1e-6
    )
    assert float(block.m_variance) == pytest.approx(m.var())
    assert float(block.heights.sum()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("protocol", "keys", "sizes", "name", "needs"),
    [
        ("statics", {"dim": 2}, [8, 16, 17], "z_max_limit", "3 sizes of L ≥ 16"),
        ("statics", {"dim": 3}, [8, 16], "z_max_limit", "2 sizes of L ≥ 16"),
        ("statics", {"dim": 2}, [8], "zeta", "2 sizes of L ≥ 3"),
        ("avalanches", {}, [8], "size_tau", "2 sizes of L ≥ 3"),
        ("avalanches", {"disorder": {"width": 0.1}}, [8, 9], "size_tau", "too few avalanches"),
        ("avalanches", {}, [8, 9], "size_slope", "add a larger L"),
        ("flat", {"dim": 2}, [8, 9], "nu", "3 sizes of L ≥ 3"),
        ("flat", {}, [512, 513, 514], "nu", "4 sizes of L ≥ 512"),
        ("flat", {"dim": 2, "disorder": {"width": 0.1}}, [3, 4, 5], "nu", "no realization has an"),
        ("flat", {"model": "full", "lam": 1}, [8], "zeta", "2 sizes of L ≥ 3"),
    ],
)
def test_a_fit_that_is_missing_names_what_it_lacks(protocol, keys, sizes, name, needs):
    data = reduced(protocol, dict.fromkeys(sizes, 64), **keys)
    assert data[name].isnull()
    assert needs in data.attrs[f"{name}_fit"]


def test_the_trial_of_memory_counts_swings_both_ways(monkeypatch):
    def follows_the_force(alpha, forces, lam):
        return xr.Dataset({"m": (("leg", "site"), forces[:, None])})

    monkeypatch.setattr("cdwsim.protocols.hysteresis.compute.drive", follows_the_force)
    data = reduced("hysteresis", {8: 1})
    assert (data.memory_trials, data.memory_failures) == (64 * 11, 0)


def test_a_miss_at_one_size_is_not_excused_by_a_cap_at_another():
    data = reduced("hysteresis", {8: 6400, 16: 64})
    row = row_on(
        data.assign(n_capped=data.L // 16, n_states_mean=2 * data.n_states_mean), "exact law"
    )
    assert (row.verdict, row.reason) == ("fail", "")


def test_a_statistic_that_one_batch_decides_has_no_error():
    batches = xr.DataArray(np.eye(64)[0], dims="batch")
    value, error = moments.jackknife(lambda mean: mean / mean, batches, xr.ones_like(batches))
    assert value == 1
    assert error.isnull()


def test_an_observable_that_one_size_lacks_is_refused():
    with pytest.raises(
        cdwsim.InputError, match="'b' is missing at L = 8, but an array with 1 axis"
    ):
        reduced(
            "measure", {8: 2, 9: 2}, function=lambda a: {"a": 1} | ({"b": a} if a.size > 8 else {})
        )


def test_the_settings_are_spelled_in_one_order():
    def f(alpha, a, b):
        return {"y": a}

    one, other = (
        reduced("measure", {8: 1}, function=f, parameters=p)
        for p in ({"a": 1, "b": 2}, {"b": 2, "a": 1})
    )
    assert one.attrs["sweep"] == other.attrs["sweep"]


def test_the_variance_on_a_small_torus_has_at_least_a_normal_laws_error():
    data = reduced("statics", {3: 128}, dim=2)
    row = row_on(data.assign(z_max_variance_stderr=0 * data.z_max_variance), "law's variance")
    assert row.stderr == pytest.approx(row.predicted / 8)


def test_the_full_model_is_judged_on_its_two_largest_sizes():
    data = reduced("flat", {8: 64, 9: 64, 10: 64}, model="full", lam=9)
    assert checks_of(data)[0].predicted == 1.5
    data = data.assign_coords(L=[512, 1024, 2048])
    assert "L = 1024, 2048;" in checks_of(data)[0].note


def test_the_flat_limit_needs_three_sizes():
    assert "needs 3 sizes of L ≥ 512" in row_on(reduced("flat", {512: 64, 513: 64}), "→ Ψ").reason
