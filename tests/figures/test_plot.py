"""`cdwsim.plot`, as someone who writes a thesis would use it."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure
from reduced import reduced, scanned

import cdwsim
from cdwsim.sweeps.reduction import sweep_of


@pytest.fixture(scope="module")
def flat():
    return reduced("flat", {16: 70, 64: 70})


def observables(alpha):
    return {"y": alpha.std(), "row": alpha[:4], "map": np.outer(alpha[:3], alpha[:3])}


@pytest.mark.parametrize(
    "keys",
    [
        {"protocol": "threshold", "method": "records"},
        {"protocol": "flat"},
        {"protocol": "statics"},
        {"protocol": "avalanches"},
        {"protocol": "regions"},
        {"protocol": "statics", "dim": 2},
        {"protocol": "flat", "dim": 2},
        {"protocol": "flat", "model": "full", "lam": 10},
        {"protocol": "hysteresis"},
        {"protocol": "sliding", "dim": 2},
        {"protocol": "spring", "dim": 2, "stiffness": 1 / 4},
        {"protocol": "thermal", "dim": 2, "T": 1e-3, "time": 300, "f": [-1, 0, 0.5]},
        {"protocol": "measure", "function": observables},
    ],
    ids=lambda keys: f"{keys['protocol']}{keys.get('dim', '')}",
)
@pytest.mark.slow
def test_every_figure_of_one_size_and_into_axes(keys):
    data = reduced(realizations={8: 64, 16: 64}, **keys)
    for figure in (figure for figure in sweep_of(data).figures if not figure.across):
        axes = Figure().subplots()
        cdwsim.plot(data.sel(L=16), figure.name, ax=axes)
        assert axes.lines or axes.images
        alone = cdwsim.plot(data.sel(L=16), figure.name).axes[0]
        for kind in ("lines", "patches", "collections", "images", "texts"):
            assert len(getattr(axes, kind)) == len(getattr(alone, kind))
        assert (axes.get_xscale(), axes.get_yscale()) == (alone.get_xscale(), alone.get_yscale())
        assert axes.get_xlabel() or axes.images
        assert not any("= 8 " in str(line.get_label()) for line in axes.lines)


def test_one_size_by_selection_or_as_realizations(flat):
    expected = cdwsim.plot(flat.sel(L=[64]), "collapse").axes[0].lines[0].get_xydata()
    for data in flat.sel(L=64), cdwsim.simulate("flat", 64, 70):
        np.testing.assert_array_equal(
            cdwsim.plot(data, "collapse").axes[0].lines[0].get_xydata(), expected
        )
    with pytest.raises(cdwsim.InputError, match="as a list"):
        cdwsim.plot(flat.sel(L=64, drop=True), "collapse")


def test_text_that_the_user_adds_matches(flat):
    figure = cdwsim.plot(flat, "collapse")
    axes = figure.axes[0]
    added = [
        axes.text(1, 1, "a"),
        axes.annotate("b", (1, 1)),
        axes.set_title("c"),
        figure.suptitle("d"),
    ]
    added += [figure.text(0, 0, "e"), *axes.legend().get_texts(), axes.twinx().set_ylabel("f")]
    assert {(*text.get_fontfamily(), text.get_math_fontfamily()) for text in added} == {
        ("STIXGeneral", "stix")
    }
    assert max(text.get_fontsize() for text in added) == 9


@pytest.mark.parametrize(
    ("value", "scales"),
    [
        (lambda alpha: alpha.size**0.2 * (1 + alpha[0] / 99), ("log", "log")),
        (lambda alpha: np.arange(1, 13.0) ** -0.5, ("log", "log")),
        (lambda alpha: 3 + np.cos(np.arange(12)), ("linear", "linear")),
        (lambda alpha: 20 - np.arange(12.0), ("linear", "linear")),
    ],
)
def test_a_power_law_is_drawn_on_log_log_axes(value, scales):
    data = reduced("measure", {8: 9, 16: 9, 32: 9}, function=lambda alpha: {"y": value(alpha)})
    (axes,) = cdwsim.plot(data, "y").axes
    assert (axes.get_xscale(), axes.get_yscale()) == scales


@pytest.mark.parametrize(
    ("values", "norm"),
    [
        ([[0, 1], [1e-2, 1e-4]], LogNorm),
        ([[-1, 1e-4], [1e-4, 1e-4]], SymLogNorm),
        ([[0, 1], [2, 3]], Normalize),
    ],
)
def test_a_map_that_spans_decades_has_a_log_scale(values, norm):
    figure = cdwsim.plot(reduced("measure", {8: 2}, function=lambda a: {"y": values}), "y")
    assert type(figure.axes[0].images[0].norm) is norm
    assert ("the map is white" in figure.caption) == (norm is LogNorm)


def test_the_realizations_of_a_function_that_has_no_file():
    names = {"__name__": "a_notebook"}
    exec("def top(alpha): return {'top': alpha.max()}", names)
    block = cdwsim.simulate("measure", 8, 5, function=names["top"])
    assert cdwsim.plot(block, "top").axes[0].get_ylabel() == "top"


def curve_of(labels, values):
    def function(alpha):
        return {"y": xr.DataArray(np.array(values, float), {"F": labels})}

    return cdwsim.plot(cdwsim.simulate("measure", 8, 2, function=function), "y").axes[0]


def test_labels_are_drawn_in_rising_order_unless_they_come_back_as_in_a_loop():
    assert curve_of([0, 1, -2, -1], range(4)).lines[0].get_xdata().tolist() == [-2, -1, 0, 1]
    for loop in ([0, 1, 2, 1, 0], [0.3, 1, 0.1 + 0.2, -1, 0]):
        assert curve_of(loop, range(5)).lines[0].get_xdata().tolist() == loop


def test_one_small_value_does_not_make_a_scale_logarithmic():
    assert curve_of(range(-4, 5), [0.001, 1, 1, 1, 2, 2, 2, 3, 3]).get_yscale() == "linear"
    assert curve_of(range(-4, 5), 3.0 ** np.arange(9)).get_yscale() == "log"


def test_with_no_name_a_sweep_gets_its_main_figure(flat):
    assert cdwsim.plot(flat).caption == cdwsim.plot(flat, "collapse").caption
    scan = scanned(protocol="spring", stiffness=[1 / 2, 1 / 4], realizations={8: 9})
    for data, name in (scan, "collapse"), (scan.sel(stiffness=1 / 2), "sizes"):
        assert cdwsim.plot(data).caption == cdwsim.plot(data, name).caption


@pytest.mark.parametrize(
    "select",
    [
        lambda: cdwsim.simulate("flat", 32, 9).sel(x=slice(0.01, 1)),
        lambda: cdwsim.simulate("flat", 32, 9).isel(realization=[]),
        lambda: cdwsim.simulate("flat", 32, 9).isel(realization=0),
        lambda: cdwsim.simulate("threshold", 32, 9).drop_vars("X"),
        lambda: cdwsim.simulate("threshold", 32, 9).isel(step=slice(2)),
        lambda: reduced("sliding", {8: 9}, dim=2).sel(f=0.25),
        lambda: reduced("flat", {8: 9})[["p_mean"]],
    ],
)
def test_a_selection_that_the_figure_cannot_take_is_refused(select):
    with pytest.raises(cdwsim.InputError, match=r"^dataset: .*[Ss]elect"):
        cdwsim.plot(select(), "collapse")


@pytest.mark.parametrize("protocol", ["flat", "threshold"])
def test_realizations_that_are_blanked_are_left_out(protocol):
    rings = cdwsim.simulate(protocol, 32, 40)
    large = rings.Sigma.max(rings.Sigma.dims[1]) > 60
    selections = rings.where(large), rings.isel(realization=large)
    blanked, dropped = (cdwsim.plot(data).axes[0].lines[0] for data in selections)
    assert blanked.get_label() == f"$L$ = 32 ({int(large.sum())})"
    np.testing.assert_array_equal(blanked.get_xydata(), dropped.get_xydata())


def test_the_order_of_the_distances_does_not_matter():
    rings = cdwsim.simulate("flat", 32, 9)
    lines = (cdwsim.plot(d).axes[0].lines[0] for d in (rings, rings.sortby("x", ascending=False)))
    np.testing.assert_array_equal(*(line.get_xydata() for line in lines))


def test_show_hands_the_figure_to_pyplot(flat):
    figure = cdwsim.plot(flat)
    with plt.rc_context({"backend": "agg"}):
        figure.show(warn=False)
        figure.show(warn=False)
    assert plt.gcf() is figure
    assert figure.get_figwidth() == 3.4
    plt.close(figure)


def test_an_avalanche_of_one_site_is_drawn_at_size_one():
    block = cdwsim.simulate("spring", L=16, n=64, dim=2, stiffness=1 / 4)
    assert cdwsim.plot(block, "sizes").axes[0].lines[0].get_xdata()[0] == 1


@pytest.mark.parametrize(("signs", "scale"), [([1], "log"), ([-1, 1], "symlog")])
def test_the_zeros_of_a_heavy_tail_are_told_in_the_caption(signs, scale):
    def size(alpha, rng):
        return {"s": rng.choice(signs) * (min(int((1 - rng.random()) ** -2), 10**6) - 1)}

    block = cdwsim.simulate("measure", 8, 2000, function=size)
    figure = cdwsim.plot(block, "s-distribution")
    assert figure.axes[0].get_xscale() == scale
    assert f"{100 * int((block.s == 0).sum()) / 2000:.3g}% of the values are 0" in figure.caption


def test_a_first_bin_that_only_begins_at_zero_is_drawn():
    def size(alpha, rng):
        return {"s": min(int((1 - rng.random()) ** -2), 10**6) - 0.5}

    figure = cdwsim.plot(cdwsim.simulate("measure", 8, 2000, function=size), "s-distribution")
    assert figure.axes[0].lines[0].get_xdata()[0] == 0.5
    assert "are 0" not in figure.caption
