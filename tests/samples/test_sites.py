"""Labelled phases and wells are read by their labels, or refused."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import cdwsim

RING = cdwsim.state_at(cdwsim.phases(12), 0.1, "flat").assign(alpha=("site", cdwsim.phases(12)))
PLANE = cdwsim.state_at(cdwsim.phases(6, dim=2), 0.1, "flat")
PLANE["alpha"] = PLANE.m.dims, cdwsim.phases(6, dim=2)
RINGS = np.array([cdwsim.phases(12, index=index) for index in range(4)])

OF_WELLS = {
    "configuration": lambda alpha, m: cdwsim.configuration(alpha, m).z,
    "wave": lambda alpha, m: cdwsim.wave(alpha, m).m,
    "state_at": lambda alpha, m: cdwsim.state_at(alpha, 0.05, m).m,
    "drive": lambda alpha, m: cdwsim.drive(alpha, [0], 10, m).m,
}
OF_PHASES = {
    "evolve": lambda alpha: cdwsim.evolve(alpha, "flat").Sigma,
    "threshold_state": lambda alpha: cdwsim.threshold_state(alpha).m,
    "pull": lambda alpha: cdwsim.pull(alpha, 0.5).label,
    "slide": lambda alpha: cdwsim.slide(alpha, 0.5).velocity,
    **{name: lambda alpha, call=call: call(alpha, 0) for name, call in OF_WELLS.items()},
}
REORDERED = {
    "transposed": (PLANE, lambda array: array.T),
    "flipped": (PLANE, lambda array: array[::-1].T),
    "stacked": (PLANE, lambda array: array.T.stack(both=["site_1", "site_0"])),
    "series": (PLANE, lambda array: array.to_series().sample(frac=1, random_state=0)),
    "frame": (PLANE, lambda array: array.to_pandas().T),
    "default names": (PLANE, lambda array: xr.DataArray(array.values).T),
    "digits": (RING, lambda array: array.assign_coords(site=array.site.astype(str))[::-1]),
    "rolled": (RING, lambda array: array.roll(site=5, roll_coords=True)),
    "from one": (RING, lambda array: array.assign_coords(site=array.site + 1).to_series()[::-1]),
}


@pytest.mark.parametrize(("state", "reorder"), REORDERED.values(), ids=REORDERED)
def test_the_order_of_labelled_sites_does_not_matter(state, reorder):
    alpha, m = state.alpha, state.m
    for call in OF_PHASES.values():
        assert call(reorder(alpha)).equals(call(alpha.values))
    for call in OF_WELLS.values():
        right = call(alpha.values, m.values)
        for phases, wells in (alpha.values, reorder(m)), (reorder(alpha), m):
            assert call(phases, wells).equals(right)


@pytest.mark.parametrize("call", OF_WELLS.values(), ids=OF_WELLS)
def test_plain_wells_beside_phases_that_are_out_of_order_are_ambiguous(call):
    for alpha, m in (PLANE.alpha.T, PLANE.m), (RING.alpha[::-1], RING.m):
        for bare in m.values, xr.DataArray(m.values), m.drop_vars(m.dims):
            with pytest.raises(cdwsim.InputError, match="needs labels too"):
                call(alpha, bare)
    with pytest.raises(cdwsim.InputError, match="needs labels too"):
        call(RING.alpha[::-1], pd.Series(RING.m.values))
    with pytest.raises(cdwsim.InputError):
        call(RING.alpha[::-1], [[1], [1, 2]])


@pytest.mark.parametrize("call", OF_WELLS.values(), ids=OF_WELLS)
def test_wells_follow_the_users_own_axes(call):
    own = PLANE.drop_vars("x").rename(site_0="y", site_1="x").assign_coords(y=np.arange(6.0)[::-1])
    right = call(PLANE.alpha.values, PLANE.m.values)
    for m in own.m.T, own.m.sortby("y"), own.m.values, PLANE.m.T:
        assert call(own.alpha, m).equals(right)
    for m in own.m.rename(x="z"), own.m.assign_coords(x=own.x + 1), own.m.isel(x=[0] * 6):
        with pytest.raises(cdwsim.InputError):
            call(own.alpha, m)


def test_names_of_sites_give_no_order():
    named = RING.alpha.assign_coords(site=[f"s{k + 1}" for k in range(12)])
    assert cdwsim.evolve(named, "flat").equals(cdwsim.evolve(named.values, "flat"))


def test_an_index_with_no_name_gives_no_order():
    shuffled = RING.alpha.to_series().rename_axis(None)[::-1]
    assert cdwsim.evolve(shuffled).equals(cdwsim.evolve(shuffled.values))
    assert cdwsim.evolve(pd.DataFrame(RINGS)).equals(cdwsim.evolve(RINGS))


NO_SAMPLES = {
    "not one sample's sites": xr.DataArray(RINGS, dims=("realization", "site")),
    "'sample', 'position'": xr.DataArray(RINGS, dims=("sample", "position")),
    "'x', 'site'": xr.DataArray(RINGS, dims=("x", "site")),
    "'realization',": xr.DataArray(RINGS[:, 0], dims="realization"),
    "'run', 'site'": xr.DataArray(RINGS, dims=("run", "site")).to_series(),
    "'seed'": pd.DataFrame(RINGS).rename_axis("seed"),
    "a table of columns": pd.DataFrame({"site": range(12), "alpha": RINGS[0], "error": 0.01}),
    "several samples": [RING.alpha] * 3,
    "as an angle": RING.alpha.assign_attrs(units="rad"),
    "an angle, but": pd.Series(RINGS[0], name="phase (deg)"),
    "labelled as": RING.alpha.assign_attrs(long_name="phase (rad)"),
    "a gap": RING.alpha.drop_sel(site=2),
    "a repeat": RING.alpha.isel(site=[0, 1, 1, 2, 3]),
    "a Dataset": RING,
    r"alpha\[2\] is nan": RING.alpha.where(RING.site != 2),
    "masked": da.ma.masked_greater(da.from_array(RINGS[0]), 0),
}


@pytest.mark.parametrize(("cause", "alpha"), NO_SAMPLES.items(), ids=NO_SAMPLES)
def test_what_is_not_the_phases_of_one_sample_is_refused(cause, alpha):
    for call in *OF_PHASES.values(), cdwsim.state_graph, cdwsim.sandpile.from_phases:
        with pytest.raises(cdwsim.InputError, match=cause):
            call(alpha)


def test_a_law_of_disorder_is_read_by_its_labels_too():
    law = {"kind": "custom", "function": lambda alpha: xr.DataArray(alpha).T}
    np.testing.assert_array_equal(cdwsim.phases(6, dim=2, disorder=law), PLANE.alpha)
