"""`cdwsim.plot` draws what any function of one sample returns, and draws its very numbers."""

import numpy as np
import pytest
from journal import assert_fit_for_a_journal
from matplotlib.figure import Figure

import cdwsim

pytestmark = pytest.mark.filterwarnings("error")
RESULTS = {
    "configuration": lambda alpha: cdwsim.configuration(alpha),
    "threshold": lambda alpha: cdwsim.threshold_state(alpha, lam=10),
    "avalanche": lambda alpha: cdwsim.avalanche(alpha, lam=10),
    "one x": lambda alpha: cdwsim.state_at(alpha, [0.1]),
    "many x": lambda alpha: cdwsim.state_at(alpha, [0, 1, 0.1, 0.3, 0.01], "flat"),
    "no jumps": lambda alpha: cdwsim.state_at(alpha, [9, 8]),
    "history": lambda alpha: cdwsim.evolve(alpha, "flat"),
    "no history": lambda alpha: cdwsim.evolve(alpha, cdwsim.threshold_state(alpha).m),
    "loop": lambda alpha: cdwsim.drive(alpha, [1, -1, 1], 10, "flat"),
    "one leg": lambda alpha: cdwsim.drive(alpha, [1, -1], 10).isel(leg=0),
    "rounds": lambda alpha: cdwsim.drive(alpha, [6, 0], 10, rounds=5, keep="last"),
    "period": lambda alpha: cdwsim.pull(alpha, 1 / 4),
    "slide": lambda alpha: cdwsim.slide(alpha, [1, 0.1]),
    "regions": lambda alpha: cdwsim.regions(alpha > 0.2),
    "no regions": lambda alpha: cdwsim.regions(alpha > 1),
    "graph": cdwsim.state_graph,
}


@pytest.mark.parametrize("kind", RESULTS)
@pytest.mark.parametrize(
    ("L", "dim"),
    [(16, 1), (4, 2), *(pytest.param(3, dim, marks=pytest.mark.slow) for dim in (3, 4))],
)
def test_every_result_has_a_picture_of_its_own_and_in_a_users_axes(kind, L, dim):
    result = RESULTS[kind](cdwsim.phases(L, dim=dim))
    figure, axes = cdwsim.plot(result), Figure().subplots()
    assert figure.caption
    assert_fit_for_a_journal(figure)
    cdwsim.plot(result, ax=axes)
    for part in ("lines", "images"):
        assert len(getattr(axes, part)) == len(getattr(figure.axes[0], part))
    assert axes.has_data() or kind == "no history"


RING, PLANE = cdwsim.phases(64, seed=2), cdwsim.phases(12, dim=2)


def test_a_state_shows_its_wells_whatever_the_order_of_its_axes():
    state = cdwsim.threshold_state(RING)
    for axes, values in zip(cdwsim.plot(state).axes, (state.m, state.z), strict=True):
        np.testing.assert_array_equal(axes.lines[0].get_ydata(), values)
    state = cdwsim.threshold_state(PLANE)
    image = cdwsim.plot(state.transpose()).axes[0].images[0]
    np.testing.assert_array_equal(image.get_array(), state.m)


def test_the_states_of_a_history_show_its_avalanches():
    history = cdwsim.evolve(RING)
    jumps = cdwsim.plot(cdwsim.state_at(RING, history.X[::-1])).axes[1].images[0].get_array()
    np.testing.assert_array_equal(jumps.sum(axis=1), np.diff(history.Sigma))
    history = cdwsim.evolve(PLANE, "flat")
    lower = cdwsim.plot(cdwsim.state_at(PLANE, history.X, "flat")).axes[3:6]
    sizes = sorted(axes.images[0].get_array().sum() for axes in lower)
    assert sizes == sorted(np.diff(history.Sigma))[-3:]


def test_a_history_has_at_each_x_the_jumps_of_the_state_there():
    history = cdwsim.evolve(RING)
    (line,) = cdwsim.plot(history).axes[0].lines
    x, y = line.get_path().vertices.T
    is_level = np.diff(x) != 0
    middles = np.sqrt(x[1:] * x[:-1])[is_level]
    assert middles.size == history.X.size
    np.testing.assert_array_equal(y[1:][is_level], cdwsim.state_at(RING, middles).Sigma)


def test_a_drive_is_drawn_in_the_order_of_its_forces_and_against_its_time():
    path = cdwsim.drive(RING, [6, -6, 0], 10, rounds=5)
    loop, in_time = (axes.lines[0].get_xydata() for axes in cdwsim.plot(path).axes)
    np.testing.assert_array_equal(loop, np.c_[path.F, path.P])
    np.testing.assert_array_equal(in_time, np.c_[[5, 10, 15], path.P])


def test_a_period_shows_when_each_site_jumps():
    period = cdwsim.pull(PLANE, 1 / 4)
    image = cdwsim.plot(period).axes[0].images[0]
    np.testing.assert_array_equal(image.get_array(), period.w.values[period.label])


def test_what_has_no_picture_is_refused():
    state = cdwsim.threshold_state(RING)
    for other in RING, state.m, state[["z"]], None, state.expand_dims(realization=2):
        with pytest.raises(cdwsim.InputError, match="what a function of one sample returns"):
            cdwsim.plot(other)
    with pytest.raises(cdwsim.InputError, match="leave out 'collapse'"):
        cdwsim.plot(state, "collapse")


@pytest.mark.parametrize("kind", ["threshold", "history", "loop", "period", "slide", "graph"])
def test_two_samples_in_the_same_axes_are_named_in_their_own_colours(kind):
    axes = Figure().subplots()
    for seed in "12":
        cdwsim.plot(RESULTS[kind](cdwsim.phases(16, int(seed))), ax=axes, label=seed)
    legend = axes.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["1", "2"]
    assert len({key.get_color() for key in legend.legend_handles}) == 2


def test_no_map_is_drawn_over_another():
    axes = Figure().subplots()
    cdwsim.plot(cdwsim.regions(PLANE > 0), ax=axes)
    with pytest.raises(cdwsim.InputError, match="has a map already"):
        cdwsim.plot(cdwsim.regions(PLANE < 0), ax=axes)
