"""fit_collapse on synthetic curves whose exponents are known."""

from dataclasses import astuple
from functools import cache

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats
from synthetic import assert_covers

from cdwsim.analysis.collapse import Collapse, fit_collapse
from cdwsim.errors import InputError

NU, ZETA = 1.3, 0.8
SIZES = (16, 64, 256)


def noise(rng, x, batches):
    """Unit normal rows whose correlation falls to 1/e over a factor e⁴ in x."""
    distance = np.abs(np.log(x[:, None] / x))
    return rng.standard_normal((batches, x.size)) @ np.linalg.cholesky(np.exp(-distance / 4)).T


def sample(rng, sizes=SIZES, counts=(1,) * 64, f=lambda u: (1 + u) ** -2):
    """Batches of y = L^ζ f(u) with 8% noise in a realization, on grids that do not line up."""
    x, y = {}, {}
    spread = 0.08 / np.sqrt(counts)[:, None]
    for i, L in enumerate(sizes):
        u = np.geomspace(0.03, 20 + 5 * i, 20)
        x[L] = u / L ** (1 / NU)
        y[L] = L**ZETA * f(u) * (1 + spread * noise(rng, u, len(counts)))
    return x, y


@pytest.fixture
def data():
    return sample(np.random.default_rng(0))


@pytest.fixture
def labelled():
    u, rng = np.geomspace(0.03, 20, 20), np.random.default_rng(0)
    L, counts = xr.DataArray(list(SIZES), {"L": list(SIZES)}), np.tile([1, 9], 8)
    counts = xr.DataArray(counts, {"batch": range(16)})
    x = xr.DataArray(u, {"u": u}) / L
    scatter = xr.DataArray(rng.standard_normal((3, 16, 20)), dims=("L", "batch", "u"))
    return x, L**ZETA / (1 + x * L ** (1 / NU)) ** 2 * (1 + 0.01 * scatter / counts**0.5), counts


@pytest.mark.parametrize(
    "form",
    [lambda array: array, lambda array: {L: array.sel(L=L).to_pandas() for L in SIZES}],
    ids=["xarray", "pandas"],
)
def test_points_and_batches_are_paired_by_their_labels(labelled, form):
    x, y, counts = labelled
    y, right = y.transpose("L", "batch", "u"), fit_collapse(x, y, counts=counts)
    shuffled = form(x.roll(u=7, roll_coords=True)), form(y.sortby("u", ascending=False))
    found = fit_collapse(*shuffled, counts=counts.sortby("batch", ascending=False))
    assert astuple(found) == pytest.approx(astuple(right))
    with pytest.raises(InputError, match="x and y must have the same labels"):
        fit_collapse(form(x.assign_coords(u=2 * x.u)), form(y))


def test_the_axes_of_each_size_in_a_mapping_are_read_by_their_names(labelled):
    x, y, _ = labelled
    turned = {L: y.sel(L=L).transpose("u", "batch") for L in y.L.values.tolist()}
    assert fit_collapse(x, turned) == fit_collapse(x, y)


def test_an_axis_without_labels_is_paired_by_position(labelled):
    x, y, _ = labelled
    found = fit_collapse(x.drop_vars("u"), y.assign_coords(u=np.arange(20)[::-1]))
    assert found == fit_collapse(x, y)


def test_a_masked_point_is_left_out_whatever_lies_under_the_mask(data):
    x, y = data
    spoiled = {L: np.where(np.arange(20) == 5, 3 * rows, rows) for L, rows in y.items()}
    masked = {L: np.ma.array(rows, mask=rows != y[L]) for L, rows in spoiled.items()}
    right = fit_collapse(x, {L: rows.filled(np.nan) for L, rows in masked.items()})
    assert right != fit_collapse(x, spoiled)
    assert right == fit_collapse(x, masked) == fit_collapse(x, {L: [*masked[L]] for L in SIZES})


@pytest.mark.slow
def test_the_68_percent_interval_covers_the_truth():
    rng, sets = np.random.default_rng(0), 400
    batches = np.tile([1, 4], 32)
    counts = dict.fromkeys(SIZES, batches)
    fits = [
        fit_collapse(*sample(rng, counts=batches), counts=counts, resamples=100, seed=seed)
        for seed in range(sets)
    ]
    for name, truth in ("nu", NU), ("zeta", ZETA):
        miss = np.array([getattr(fit, name) - truth for fit in fits])
        stderr = np.array([getattr(fit, f"{name}_stderr") for fit in fits])
        coverage = np.mean(np.abs(miss) < stderr)
        print(f"{name}: coverage {coverage:.1%}, error/scatter {stderr.mean() / miss.std():.2f}")
        assert 0.60 <= coverage <= 0.76
    assert np.mean([fit.quality for fit in fits]) < 1.2


@cache
def threshold_start():
    """The exact mean of Σ, and noise of 0.2 to 0.8%."""
    u, curves = 10 ** (np.arange(-16, 17) / 8), {}
    for L in 128 * 4 ** np.arange(6):
        n = np.arange(min(L, 400))
        K = np.minimum(2 + n, L)
        mean = stats.binom.pmf(n, L - 1, u[:, None] / L) @ ((L + 1) * (L - K) / (K + 1) / (K + 2))
        curves[L] = u / L, mean, 0.002 + 0.006 * u / (u + 30)
    return curves


@cache
def flat_start():
    """L^{3/2} Ψ(v) with corrections of the measured size, and noise of 0.2 to 1%."""
    x, curves = 2 ** (np.arange(-160, -23) / 8), {}
    for i, L in enumerate(512 * 4 ** np.arange(5)):
        v = x * np.sqrt(L)
        t = np.sqrt(12) * v
        Psi = (1 + t**2) * np.sqrt(np.pi / 2) * special.erfcx(t / np.sqrt(2)) - t
        ln_C = x * (14.8 + 11 / (1 + 1.5 * v + 9 * v**2)) - 31 * x**2 + 6.5 / L
        curves[L] = x, L**1.5 * Psi * np.exp(ln_C), 0.002 * 5 ** (i / 4)
    return curves


def centred(curves):
    """Batches that scatter about the exact mean, so that a fit's miss is its bias alone."""
    rng, x, y = np.random.default_rng(0), {}, {}
    for L, (x[L], mean, stderr) in curves.items():
        scatter = noise(rng, x[L], 64)
        y[L] = mean * (1 + 8 * stderr * (scatter - scatter.mean(axis=0)))
    return x, y


@pytest.mark.parametrize(
    ("curves", "nu", "zeta", "window", "correction"),
    [(threshold_start, 1, 2, (0.01, 10), 1), (flat_start, 2, 1.5, (0.01, 1), (0.5, 1))],
)
def test_corrections_remove_the_bias(curves, nu, zeta, window, correction):
    x, y = centred(curves())
    plain = fit_collapse(x, y, nu=nu, window=window)
    assert abs(plain.nu - nu) > 3 * plain.nu_stderr

    # Select the points here, so that every start sees the same ones.
    for L in x:
        u = x[L] * L ** (1 / nu)
        x[L] = np.where((u >= window[0]) & (u <= window[1]), x[L], np.nan)
    for start in 0.7, 1, 1.3:
        fit = fit_collapse(x, y, nu=start * nu, zeta=start * zeta, correction=correction)
        assert abs(fit.nu - nu) < fit.nu_stderr / 4 < 0.03 * nu / 4
        assert abs(fit.zeta - zeta) < fit.zeta_stderr / 4 < 0.03 * zeta / 4


def test_a_correction_does_not_pull_the_curves_apart():
    x, y = centred(threshold_start())
    fit = fit_collapse(x, y, nu=0.7, window=(0.01, 10), correction=1)
    assert fit.nu == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("fixed", [("nu",), ("zeta",), "nu", ("nu", "zeta")])
def test_fixed_exponents_stay(data, fixed):
    fit = fit_collapse(*data, nu=NU, zeta=ZETA, fixed=fixed)
    for name, truth in ("nu", NU), ("zeta", ZETA):
        value, stderr = getattr(fit, name), getattr(fit, f"{name}_stderr")
        assert (stderr == 0) == (name in fixed)
        assert abs(value - truth) <= 4 * stderr


def test_quality_shows_a_wrong_exponent(data):
    assert fit_collapse(*data, nu=1.2 * NU, fixed=["nu"]).quality > 20


def test_the_seed_moves_only_the_errors(data):
    fit, other = fit_collapse(*data), fit_collapse(*data, seed=1)
    assert fit == fit_collapse(*data)
    assert (fit.nu, fit.zeta) == (other.nu, other.zeta)
    assert 0 < abs(fit.nu_stderr - other.nu_stderr) < 0.2 * fit.nu_stderr


def test_unusable_points_and_empty_batches_are_left_out(data):
    x, y = data
    padded_x, padded_y = {}, {}
    for L in SIZES:
        ramp = np.linspace(1, 2, 64)
        holed = np.r_[np.nan, ramp[1:]]
        extra = np.c_[ramp, ramp, ramp, -ramp, holed, np.full(64, 0.1)]
        padded_x[L] = np.r_[x[L], 0, -1, np.nan, 7, 8, 9][::-1]
        padded_y[L] = np.vstack([np.c_[y[L], extra][:, ::-1], np.full(26, np.nan)])
    fit = fit_collapse(padded_x, padded_y, counts=dict.fromkeys(SIZES, [5] * 64 + [0]))
    assert astuple(fit) == pytest.approx(astuple(fit_collapse(x, y)), rel=1e-4)


@pytest.mark.parametrize("batch", ["batch", "realization"])
def test_data_arrays_equal_mappings(data, batch):
    x, y = data
    coords = {"L": list(SIZES)}
    x_array = xr.DataArray(list(x.values()), coords, ("L", "u"))
    y_array = xr.DataArray(list(y.values()), coords, ("L", batch, "u"))
    counts = xr.ones_like(y_array.isel(u=0))
    fit = fit_collapse(x_array[::-1].T, y_array.transpose("u", "L", batch), counts=counts)
    assert astuple(fit) == pytest.approx(astuple(fit_collapse(x, y)), rel=1e-4)
    with pytest.raises(InputError, match="x must be on"):
        fit_collapse(x_array.rename(u="v"), y_array)
    with pytest.raises(InputError, match="y must map L"):
        fit_collapse(x_array, y_array.mean(batch))


def test_one_grid_for_every_size():
    x, y = centred(flat_start())
    y_array = xr.DataArray(list(y.values()), {"L": list(y)}, ("L", "batch", "x"))
    fit = fit_collapse(xr.DataArray(x[512], dims="x"), y_array, nu=2, window=(0.01, 1))
    assert fit == fit_collapse(x, y, nu=2, window=(0.01, 1))


def test_str():
    fit = Collapse(1.99612, 1.5, 0.0123, 0.0, 0.8765, 228)
    assert str(fit) == "nu = 1.996 ± 0.012, zeta = 1.5 (fixed), S = 0.876 over 228 points"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": ["mu"]}, "unknown name 'mu'"),
        ({"nu": 0}, "nu must be positive"),
        ({"correction": -1}, "positive exponents"),
        ({"correction": (0.5, 1)}, "at least 4 sizes"),
        ({"window": (2, 1)}, "low < high"),
        ({"window": (1e3, 1e4)}, "0 usable points"),
        ({"min_overlap": 2}, "between 0 and 1"),
        ({"min_overlap": 1}, "min_overlap asks for 100%"),
        ({"resamples": 1}, "at least 20"),
        ({"counts": {16: np.ones(64)}}, "no entry for L = 64"),
        ({"counts": dict.fromkeys(SIZES, np.ones(3))}, "shapes at L = 16"),
        ({"counts": dict.fromkeys(SIZES, -np.ones(64))}, "not negative"),
        ({"counts": dict.fromkeys(SIZES, np.arange(64) < 3)}, "3 non-empty batches"),
    ],
)
def test_bad_options(data, options, message):
    with pytest.raises(InputError, match=message) as error:
        fit_collapse(*data, **options)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x, y: (x, {16: y[16]}), "at least 2 sizes"),
        (lambda x, y: (x, y[16]), "y must map L"),
        (lambda x, y: (x[16], y), "x must map L"),
        (lambda x, y: (x, y | {"big": y[16]}), "positive numbers"),
        (lambda x, y: (x | {64: x[64][1:]}, y), "shapes at L = 64"),
        (lambda x, y: (x | {64: np.ones(20)}, y), "repeats a value"),
        (lambda x, y: (x | {256: x[256] * 1e9}, y), "L = 256 has no overlap"),
        (lambda x, y: ({L: x[L] * L**9.0 for L in x}, y), "overlap in 0 points"),
        (lambda x, y: ({L: x[L] * L**0.9 for L in x}, y), "did not converge"),
    ],
)
def test_bad_data(data, spoil, message):
    with pytest.raises(InputError, match=message):
        fit_collapse(*spoil(*data))


def test_a_pure_power_law_determines_only_one_exponent():
    x, y = sample(np.random.default_rng(0), f=lambda u: u**-2)
    with pytest.raises(InputError, match="did not converge"):
        fit_collapse(x, y, nu=NU)
    fit = fit_collapse(x, y, zeta=ZETA, fixed=["zeta"])
    assert abs(fit.nu - NU) < 4 * fit.nu_stderr


@pytest.mark.parametrize("fixed", [(), "nu"])
def test_chi2_and_the_shifts_raise_few_doubts_about_a_true_collapse(fixed):
    rng = np.random.default_rng(1)
    fits = [fit_collapse(*sample(rng), nu=NU, fixed=fixed, resamples=100) for _ in range(150)]
    chi2, dof = np.array([(fit.chi2, fit.dof) for fit in fits]).T
    assert 0.85 < chi2.mean() / dof.mean() < 1.15
    assert np.mean(stats.chi2.sf(chi2, dof) < 0.01) < 0.04
    for name in {"nu", "zeta"} - {fixed}:
        shifts = ([getattr(f, f"{name}_shift{end}") for f in fits] for end in ("", "_error"))
        assert_covers(*shifts, 0, f"shift of {name}")


def test_a_shift_is_the_fit_without_the_smallest_size(data):
    every = fit_collapse(*data, nu=NU)
    rest = fit_collapse(*({L: part[L] for L in SIZES[1:]} for part in data), nu=NU)
    assert every.nu + every.nu_shift == pytest.approx(rest.nu, rel=1e-4)
    assert every.zeta + every.zeta_shift == pytest.approx(rest.zeta, rel=1e-4)
    assert (rest.nu_shift, rest.zeta_shift_error) == (None, None)
    assert "(" not in str(every)


def test_a_missing_correction_is_told(data):
    x, y = data
    fit = fit_collapse(x, {L: y[L] * (1 + 8 / L) for L in y}, nu=NU)
    assert str(fit).count("poor fit") == 2
    assert "(poor fit, drifts), S =" in str(fit)
    assert f"chi2 = {fit.chi2:.1f} for {fit.dof:.1f} degrees" in str(fit)


@pytest.mark.parametrize("window", [3, (3,), (1, 2, 3), (2, 2)])
def test_a_window_is_two_rising_numbers(data, window):
    with pytest.raises(InputError, match="window must be"):
        fit_collapse(*data, window=window)


def test_a_degree_with_no_correction_is_refused():
    with pytest.raises(InputError, match="Give `correction` too"):
        fit_collapse({}, {}, degree=2)


def on_a_grid(rng, grid, spread=0.05):
    """Each x is simulated on its own, so the noise of its neighbours is independent."""
    sizes = (32, 64, 128, 256)
    noise = {L: 1 + spread * rng.standard_normal((64, grid.size)) for L in sizes}
    y = {L: L**0.5 * noise[L] / (1 + (grid * L**0.75 / 3) ** 2) for L in sizes}
    return dict.fromkeys(sizes, grid), y


@pytest.mark.parametrize("spread", [0.05, 0.4])
@pytest.mark.parametrize("spaced", [np.linspace, np.geomspace])
def test_more_points_give_a_better_fit(spaced, spread):
    x, y = on_a_grid(np.random.default_rng(1), spaced(0.0015, 0.3, 1600), spread)
    errors = []
    for step in 64, 16, 4, 1:
        some = [{L: part[L][..., ::step] for L in x} for part in (x, y)]
        fit = fit_collapse(*some, resamples=100)
        assert abs(fit.nu - 4 / 3) < 4 * fit.nu_stderr
        errors.append(fit.nu_stderr)
    assert (np.diff(errors) < 0).all()


GRID = np.geomspace(0.0015, 0.3, 20)


@pytest.mark.parametrize(
    "strays",
    [[1e-12], [1e-30, 1e-12], [1e6], [GRID[9] * (1 + 1e-9)], [GRID[-1] * 1.001], GRID * (1 + 1e-6)],
    ids=["far below", "two below", "far above", "a twin", "near the end", "all twice"],
)
def test_a_stray_x_does_no_harm(strays):
    for seed in range(5):
        x, y = on_a_grid(np.random.default_rng(seed), np.r_[GRID, strays])
        fit = fit_collapse(x, y, resamples=100)
        without = fit_collapse(*({L: part[L][..., :20] for L in x} for part in (x, y)))
        assert abs(fit.nu - 4 / 3) < 4 * fit.nu_stderr < 4 * 1.5 * without.nu_stderr


@pytest.mark.slow
@pytest.mark.parametrize("points", [12, 200])
def test_the_interval_covers_the_truth_where_the_points_are_independent(points):
    rng, grid = np.random.default_rng(0), np.linspace(0.01, 0.3, points)
    fits = [fit_collapse(*on_a_grid(rng, grid), resamples=100) for _ in range(200)]
    for name, truth in ("nu", 4 / 3), ("zeta", 0.5):
        found = ([getattr(fit, name + end) for fit in fits] for end in ("", "_stderr"))
        assert_covers(*found, truth, f"{name} from {points} points")


def test_a_pure_power_law_is_refused_even_where_its_noise_looks_like_a_bend():
    grid, sizes = np.geomspace(0.0015, 0.3, 10), (32, 64, 128, 256)
    for seed in range(20):
        rng = np.random.default_rng(seed)
        y = {L: (1 + 0.05 * rng.standard_normal((64, 10))) / (L * grid**2) for L in sizes}
        with pytest.raises(InputError):
            fit_collapse(dict.fromkeys(sizes, grid), y, nu=4 / 3, resamples=50)
