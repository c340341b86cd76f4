"""The active regions equal those of the wells, and their checks tell a wrong law."""

import literal
import numpy as np
import pytest
import strategies
import xarray as xr
from hypothesis import given
from reduced import reduced
from synthetic import unit_noise

import cdwsim
from cdwsim import theory
from cdwsim.sweeps.reduction import checks_of


def lengths_of(m):
    """Walk round the ring once, from a site that has not moved."""
    first = list(m).index(0)
    text = "".join("x" if well else " " for well in np.roll(m, -first))
    return np.array([len(region) for region in text.split()], int)


def assert_regions(ring, wells):
    lengths = [lengths_of(m) for m in wells]
    assert ring.n_regions.values.tolist() == [len(ls) for ls in lengths]
    assert ring.xi.values.tolist() == [np.sum(ls**2) / ring.L for ls in lengths]
    edges = [*ring.length.values, ring.L]
    assert ring.n_of_length.values.tolist() == [
        np.histogram(ls, edges)[0].tolist() for ls in lengths
    ]


@given(strategies.generic())
def test_they_are_those_of_the_literal_model(alpha):
    heights = literal.toy(alpha)
    path = literal.states(heights, [0] * len(alpha))
    X = literal.history(heights, path[0])[0]
    law = {"kind": "custom", "function": lambda _: strategies.floats(alpha)}
    ring = cdwsim.simulate("regions", len(alpha), 1, disorder=law).isel(realization=0)
    assert_regions(ring, [literal.size_at(X, path, x) for x in ring.x.values])


def tenths(alpha):
    return alpha.round(1)


def halves(alpha):
    return (2 * alpha).round() / 2


@pytest.mark.parametrize("L", [3, 4, 63, 64, 65, 128, 129, 1000, 5001])
@pytest.mark.parametrize(
    "disorder",
    [
        None,
        {"width": 0.35},
        {"kind": "wrapped_normal", "width": 0.08},
        {"kind": "custom", "function": tenths},
        {"kind": "custom", "function": halves},
    ],
    ids=["uniform", "narrow", "normal", "tenths", "halves"],
)
def test_they_equal_state_at_ring_by_ring(L, disorder):
    block = cdwsim.simulate("regions", L, 8 if L < 1000 else 2, 7, first=3, disorder=disorder)
    for index in block.realization.values:
        states = cdwsim.state_at(cdwsim.phases(L, 7, index, disorder), block.x, "flat")
        assert_regions(block.sel(realization=index), states.m.values)


@pytest.mark.parametrize("keys", [{"dim": 2}, {"model": "full", "lam": 2}])
def test_they_exist_only_on_a_toy_ring(keys):
    with pytest.raises(cdwsim.InputError, match=r"only on a ring|only the toy model"):
        cdwsim.simulate("regions", 8, 1, **keys)


def made_up(sizes, nu=2, stretch=1, width=1):
    """Means that follow the coalescent but for two orders of corrections, with errors of 0.1%."""
    sigma, rho = theory.disorder_scales({"width": width})

    def simulate(L, n, **_):
        block = cdwsim.simulate("regions", L, 1).drop_dims("realization")
        v = stretch * rho / (12**0.5 * sigma) * block.x * 8192**0.5 * (L / 8192) ** (1 / nu)
        noise = xr.DataArray(unit_noise(n, seed=L), dims="realization")
        factor = (1 + 0.016 * noise) * np.exp(3 / L**0.5 - 20 / L)
        longer = xr.apply_ufunc(theory.regions_longer, (block.length - 0.5) / L, v).T
        counts = factor * (longer - longer.shift(length=-1, fill_value=0))
        xi = factor * L * xr.apply_ufunc(theory.correlation_length, v)
        return block.assign(xi=xi, n_of_length=counts, n_regions=counts.sum("length"))

    return reduced(
        "regions", dict.fromkeys(sizes, 256), simulate=simulate, disorder={"width": width}
    )


@pytest.mark.parametrize(
    ("sizes", "width"),
    [([2**11, 2**13, 2**15, 2**17], 1), ([2500, 9000, 30_000, 100_000], 0.35)],
)
def test_the_limits_and_nu_of_made_up_data(sizes, width):
    data = made_up(sizes, width=width)
    sigma, rho = theory.disorder_scales({"width": width})
    v = rho * data.v_common / (12**0.5 * sigma)
    for name, law in [
        ("xi_scaled_limit", xr.apply_ufunc(theory.correlation_length, v)),
        ("n_longer_limit", xr.apply_ufunc(theory.regions_longer, data.share, v)),
    ]:
        ratio = (data[name] / law).values
        assert np.isfinite(ratio).sum() >= 10
        np.testing.assert_allclose(ratio[np.isfinite(ratio)], 1, rtol=1e-9)
    assert float(data.nu) == pytest.approx(2, abs=0.01)
    assert [row.verdict for row in checks_of(data)] == ["pass"] * 3
    # A size is left out of the limit where v/√L exceeds 1/64.
    used = data.xi_scaled_limit_used.sum("L")
    assert width < 1 or used.sel(v_common=[0, 0.5, 1, 2]).values.tolist() == [0, 4, 3, 2]


def test_a_wrong_nu_or_a_wrong_scale_fails():
    sizes = [2**11, 2**13, 2**15, 2**17]
    data = made_up(sizes, nu=1.8)
    assert float(data.nu) == pytest.approx(1.8, abs=0.01)
    assert checks_of(data)[0].verdict == "fail"
    verdicts = [row.verdict for row in checks_of(made_up(sizes, stretch=1.03))]
    assert verdicts == ["pass", "fail", "fail"]


def test_the_tally_counts_the_regions_from_each_length_up():
    data = reduced("regions", {40: 70, 100: 70})
    for L in (40, 100):
        block, ring = cdwsim.simulate("regions", L, 70), data.sel(L=L)
        np.testing.assert_allclose(ring.xi_scaled_mean, block.xi.mean("realization") / L)
        np.testing.assert_allclose(ring.n_longer_mean.sel(length=1), ring.n_regions_mean)
        long = block.n_of_length.sel(length=slice(8, None)).sum("length")
        np.testing.assert_allclose(ring.n_longer_mean.sel(length=8), long.mean("realization"))
    assert data.n_longer_mean.sel(L=40, length=64).isnull().all()


def test_the_picture_of_one_ring_shows_its_regions():
    (image,) = cdwsim.plot(reduced("regions", {100: 1}, seed=5), "merging").axes[0].images
    *_, bottom, top = image.get_extent()
    rows = image.get_array().filled(0)
    x = 2 ** (bottom + (np.arange(len(rows)) + 0.5) * (top - bottom) / len(rows))
    wells = cdwsim.state_at(cdwsim.phases(100, 5), x, "flat").m.values
    for row, m in zip(rows, wells, strict=True):
        assert ((row > 0) == (m > 0)).all()
        assert sorted(row[row > 0]) == sorted(np.repeat(lengths_of(m), lengths_of(m)))


@pytest.mark.slow
def test_real_rings_pass():
    sizes = {512: 16384, 2048: 8192, 8192: 4096, 32768: 2048, 131072: 512}
    assert [row.verdict for row in checks_of(reduced("regions", sizes))] == ["pass"] * 3
