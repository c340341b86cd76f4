"""`cdwsim.regions` finds what a search from site to site finds."""

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays

import cdwsim


@given(arrays(bool, array_shapes(max_dims=4, max_side=6)))
def test_the_regions_are_the_connected_parts_of_the_torus(mask):
    graph = nx.Graph()
    for site in map(tuple, np.argwhere(mask)):
        for step in np.eye(mask.ndim, dtype=int):
            other = tuple((site + step) % mask.shape)
            graph.add_edge(site, other if mask[other] else site)
    expected = np.full(mask.shape, -1)
    parts = sorted(nx.connected_components(graph), key=min)
    for k, part in enumerate(parts):
        expected[tuple(np.transpose(list(part)))] = k
    found = cdwsim.regions(mask)
    np.testing.assert_array_equal(found.label, expected)
    assert found["size"].values.tolist() == [len(part) for part in parts]


def test_a_rings_regions_are_those_of_the_protocol():
    block = cdwsim.simulate("regions", 256, 1).isel(realization=0)
    for x in 2.0 ** np.arange(-6, 1):
        size = cdwsim.regions(cdwsim.state_at(cdwsim.phases(256), x, "flat").m > 0)["size"]
        assert size.size == block.n_regions.sel(x=x)
        assert (size**2).sum() / 256 == pytest.approx(float(block.xi.sel(x=x)))


def test_the_labels_stay_with_their_sites():
    moved = cdwsim.state_at(cdwsim.phases(16, dim=2), 0.3, "flat").m > 0
    found = cdwsim.regions(moved)
    assert found.label.dims == moved.dims
    assert ((found.label >= 0) == moved).all()
    shuffled = moved.transpose().isel(site_0=np.random.default_rng(0).permutation(16))
    xr.testing.assert_identical(cdwsim.regions(shuffled), found)
    own = xr.DataArray(moved.values, {"x": np.arange(16) / 2, "y": np.arange(16)})
    assert cdwsim.regions(own).label.sel(x=1.5).values.tolist() == found.label[3].values.tolist()


def test_an_undefined_site_is_in_no_region():
    mask = np.ma.array([1, 1, 1, 0], mask=[0, 1, 0, 0])
    assert cdwsim.regions(mask).label.values.tolist() == [0, -1, 1, -1]


@pytest.mark.parametrize(
    ("mask", "cause"),
    [
        (lambda: [0, 2, 1], "true or false"),
        (lambda: [0, np.nan, 1], "true or false"),
        (lambda: True, "for each site"),
        (lambda: [[True], [True, False]], "for each site"),
        (lambda: cdwsim.state_at(cdwsim.phases(8), [1, 0]).m > 0, "Select one sample"),
        (lambda: cdwsim.threshold_state(cdwsim.phases(8)), "one of its variables"),
    ],
)
def test_what_is_no_mask_of_one_sample_is_refused(mask, cause):
    with pytest.raises(cdwsim.InputError, match=cause):
        cdwsim.regions(mask())
