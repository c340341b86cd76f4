"""The checks pass on the model, and fail on data that is a few per cent wrong."""

import functools

import numpy as np
import pytest
import xarray as xr
from reduced import reduced

import cdwsim
from cdwsim.analysis.verdicts import judge
from cdwsim.protocols.reduction import checks_of

THRESHOLD = dict.fromkeys((128, 512, 2048, 8192, 16384), 65536)
RECORDS = {2**k: 65536 for k in (10, 14, 18, 22)}
STATICS = dict.fromkeys((128, 256, 1024), 400000)
FLAT = {512: 32768, 2048: 32768, 8192: 16384, 32768: 8192, 131072: 4096}


def claims(dataset, verdict):
    return [row.claim for row in checks_of(dataset) if row.verdict == verdict]


def assert_fail(dataset, *fragments):
    failed = claims(dataset, "fail")
    assert [text for text in fragments if not any(text in claim for claim in failed)] == []


def scaled(**factors):
    """Spoil each block. A factor is a number, or a function of the block."""

    def spoil(block):
        for name, factor in factors.items():
            values = block[name] * (factor(block) if callable(factor) else factor)
            whole = block[name].dtype.kind == "i" and values.max() > 1000
            block[name] = values.round().astype(int) if whole else values
        return block

    return spoil


@pytest.mark.parametrize(
    ("protocol", "sizes", "keys"),
    [
        ("threshold", THRESHOLD, {}),
        ("threshold", RECORDS, {"method": "records"}),
        ("statics", STATICS, {}),
    ],
)
def test_the_model_passes(protocol, sizes, keys):
    dataset = reduced(protocol, sizes, **keys)
    assert claims(dataset, "fail") == []
    assert len(claims(dataset, "pass")) >= len(checks_of(dataset)) / 2
    assert all(("no ring" in row.claim) == bool(keys) for row in checks_of(dataset))


def test_wrong_sizes_and_counts_fail():
    spoil = scaled(Sigma=1.05, n_avalanches=1.02)
    dataset = reduced("threshold", RECORDS, spoil=spoil, method="records")
    assert_fail(dataset, "exact finite-L", "Φ(u)", "p_u", "p_0", "2K₀", "number of avalanches")


def test_wrong_threshold_exponents_fail():
    spoil = scaled(X=lambda block: block.X**0.03, Sigma=lambda block: block.L**0.04)
    dataset = reduced("threshold", RECORDS, spoil=spoil, method="records")
    assert_fail(dataset, "slope", "fitted ν", "L²: fitted")


def test_a_wrong_sandpile_fails():
    dataset = reduced("threshold", {16: 64})
    assert "Dhar" in claims(dataset, "pass")[-1]
    dataset["sandpile_above_mean"] *= 1.06
    assert_fail(dataset, "Dhar")


def test_wrong_statics_fail():
    dataset = reduced("statics", STATICS, spoil=scaled(S=1.02, Sigma=1.03, strain=1.02, z=1.04))
    assert_fail(dataset, "S has variance", "max G", "√(2π)/48", "strains", "uniform marginals")


def test_statics_of_the_wrong_shape_fail():
    def spoil(block):
        tails = xr.where(block.realization % 10 == 0, 1.3, 1)
        block["S"] = block.S * tails + 0.03 * np.sqrt(block.L / 12)
        block["z_max"] = 0.5 + (block.z_max - 0.5) * tails + 0.03 / np.sqrt(12 * block.L)
        block["n_defects"] = block.n_defects * 1.05
        block.z[:, 1] *= 1.02
        return block

    dataset = reduced("statics", STATICS, spoil=spoil)
    of_F_th = ("F_th has mean", "F_th has variance", "F_th is normal")
    assert_fail(dataset, "S has mean", "S is normal", *of_F_th, "defects", "exchangeable")


def test_the_flat_checks_pass_on_the_model_and_fail_on_each_wrong_curve():
    @functools.cache
    def stored(L, n, first):
        return cdwsim.simulate("flat", L, n, first=first)

    def flat(spoil):
        return reduced("flat", FLAT, 0, spoil, lambda L, n, first, **_: stored(L, n, first).copy())

    def with_a_wrong_nu(block):
        shift = round(np.log2(block.L / 512) / 2)  # in points of the grid
        return block.shift(x=-shift, fill_value=0)

    assert len(claims(flat(scaled()), "pass")) == 4
    assert_fail(flat(scaled(Sigma=1.04)), "Ψ")
    assert_fail(flat(scaled(Sigma=lambda block: (block.x + 1e-6) ** 0.15)), "slope")
    assert_fail(flat(scaled(Sigma=lambda block: block.L**0.06)), "L^(3/2): fitted")
    assert_fail(flat(with_a_wrong_nu), "fitted ν")


def test_wrong_growth_fails():
    sizes = {32: 16384, 64: 16384, 128: 8192, 256: 8192, 512: 2048}
    dataset = reduced("hysteresis", sizes)
    assert claims(dataset, "fail") == []
    wrong = dataset.assign(growth=1.05 * dataset.growth, growth_stderr=0.01, memory_failures=1)
    assert_fail(wrong, "grow as", "return-point memory")
    with pytest.warns(UserWarning, match="searches stopped"):
        assert_fail(reduced("hysteresis", {64: 100}, max_states=50), "max_states = 50")


@pytest.mark.parametrize(
    ("power", "prefactor", "verdict"),
    [(1.5, 0.1, "pass"), (1.44, 0.1, "fail"), (1, 1 / 12, "inconclusive")],
)
def test_the_full_model_is_judged_only_past_its_crossover(power, prefactor, verdict):
    dataset = reduced("threshold", {16: 64, 64: 64}, model="full", lam=10)
    P = prefactor * dataset.L**power * xr.ones_like(dataset.P_mean)
    assert len(claims(dataset.assign(P_mean=P, P_stderr=0.01 * P), verdict)) == 1


@pytest.mark.parametrize("protocol", ["threshold", "flat"])
@pytest.mark.parametrize("n", [1, 40])
def test_too_little_data_is_inconclusive(protocol, n):
    rows = checks_of(reduced(protocol, {3: n, 512: n, 1024: n}, spoil=scaled(Sigma=2)))
    assert {row.verdict for row in rows if "Dhar" not in row.claim} == {"inconclusive"}


@pytest.mark.parametrize("protocol", ["threshold", "flat", "statics"])
def test_other_disorder_gets_no_theory(protocol):
    dataset = reduced(protocol, {64: 100}, disorder={"width": 0.5})
    assert checks_of(dataset) == []
    assert not {"phi", "psi", "Sigma_exact", "p_limit_count"} & set(dataset)


def test_the_rule_itself():
    verdicts = [judge("", 1, 1 + k * 0.01, 0.01).verdict for k in (3.9, -3.9, 4.1, -4.1)]
    assert verdicts == ["pass", "pass", "fail", "fail"]
    assert judge("", 1, 2, 0.04).verdict == judge("", 1, np.nan, 0.01).verdict == "inconclusive"
