"""The connected regions of a sample's sites, such as those that have moved."""

from __future__ import annotations

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, sparse

from cdwsim.errors import InputError
from cdwsim.inputs.arrays import as_array
from cdwsim.samples.sites import in_site_order
from cdwsim.samples.variables import described, site_dims

_NAMES = {
    "region": "number of the region, in the order of their first sites",
    "label": "region that the site lies in, or −1",
    "size": "number of sites in the region",
}


def _truth_values(mask: ArrayLike) -> NDArray[np.bool_]:
    """A site that is undefined belongs to no region."""
    values = np.ma.filled(as_array(mask), 0)
    if values.dtype.kind not in "biuf" or not values.ndim or not values.size:
        raise InputError("mask: must be an array with a truth value for each site of one sample")
    if values.dtype.kind != "b" and not np.isin(values, (0, 1)).all():
        raise InputError("mask: must be true or false at each site, as `state.m > 0` is")
    return values.astype(bool)


def _labels(mask: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Find the pieces within the array, and then join those that touch across its faces."""
    piece, n_pieces = ndimage.label(mask)  # from 1, in the order of their first sites
    first, last = (
        np.concatenate([piece.take(end, axis).ravel() for axis in range(mask.ndim)])
        for end in (0, -1)
    )
    touch = (first > 0) & (last > 0)
    links = sparse.coo_array((touch[touch], (first[touch], last[touch])), (n_pieces + 1,) * 2)
    _, group = sparse.csgraph.connected_components(links, directed=False)
    _, least_piece = np.unique(group, return_index=True)
    _, rank = np.unique(least_piece[group], return_inverse=True)
    return np.asarray((rank - 1)[piece], np.int64)


def regions(mask: ArrayLike) -> xr.Dataset:
    """Find the connected regions of the sites where `mask` is true.

    Two sites are connected if they are neighbours along an axis, also across the periodic boundary.

    Parameters
    ----------
    mask : array_like of bool, shape (L,) or that of a lattice
        The sites of one sample that count. `state.m > 0` marks those that have left the flat start.

    Returns
    -------
    xarray.Dataset
        The `label` of each site's region, which is −1 where `mask` is false, and the `size` of each
        `region` in sites. The regions are numbered from 0, in the order of their first sites.

    Examples
    --------
    >>> found = regions([True, False, True, True, False, True])
    >>> found.label.values, found["size"].values
    (array([ 0, -1,  1,  1, -1,  0]), array([2, 2]))
    """
    mask = in_site_order("mask", mask)
    label = _labels(_truth_values(mask))
    size = np.bincount(label.ravel() + 1)[1:]
    if isinstance(mask, xr.DataArray):
        on_sites = xr.DataArray(label, mask.coords, mask.dims).copy()
    else:
        on_sites = xr.DataArray(label, [*map(range, label.shape)], site_dims(label.ndim))
    found = xr.Dataset({"label": on_sites, "size": ("region", size)}, {"region": range(size.size)})
    own = {str(name): str(name) for name in {*on_sites.coords} - {*site_dims(label.ndim)}}
    return described(found, own | _NAMES)


def size_at_each_site(found: xr.Dataset) -> xr.DataArray:
    """Return the size of the region that each site lies in, or 0, from what `regions` found."""
    return found.label.copy(data=np.append(found["size"].values, 0)[found.label.values])
