"""The labels of a user's arrays. They are coordinates that may differ from one L to the next."""

from typing import Any

import xarray as xr

from cdwsim.analysis.labels import SUFFIX, Labels


def label_names_in(data: xr.Dataset) -> list[str]:
    return [str(n) for n in data.coords if str(n).endswith(SUFFIX) and n not in data.dims]


def labels_in(data: xr.Dataset) -> dict[str, Labels]:
    return {
        n: Labels.of(data[n].attrs.get("long_name"), data[n].values) for n in label_names_in(data)
    }


def stacked(parts: list[xr.Dataset], dim: str, **how: Any) -> xr.Dataset:
    """Join datasets along a new dimension. Each keeps its own labels, and is padded if short."""
    names = {name for part in parts for name in label_names_in(part)}
    parts = [part.reset_coords(names & set(part.coords)) for part in parts]
    for part in parts:  # a store gives texts a type that cannot be padded
        part.update(
            {n: part[n].astype(object) for n in names & set(part) if part[n].dtype.kind == "T"}
        )
    whole: xr.Dataset = xr.concat(parts, dim, data_vars="all", join="outer", **how)
    for name in names:
        if whole[name].dtype.kind == "O":
            texts = whole[name].fillna("").astype(str).astype(object)
            whole[name] = texts.assign_attrs(whole[name].attrs)
    return whole.set_coords(names)
