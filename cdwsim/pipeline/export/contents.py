"""What an export holds: which files, what goes into each, and what is said of them."""

import functools
import re
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import cdwsim
from cdwsim.config.file import config_text
from cdwsim.figures.catalog import file_at
from cdwsim.pipeline.export.netcdf import write_dataset, write_realizations
from cdwsim.pipeline.plan import Plan
from cdwsim.protocols.protocol import Protocol
from cdwsim.report.symbols import Symbol, symbols_in
from cdwsim.samples.variables import described
from cdwsim.store import stores
from cdwsim.store.blocks import Block, pieces
from cdwsim.store.folder import dataset_path
from cdwsim.store.load import length_of, read_part
from cdwsim.sweeps.joining import padded
from cdwsim.sweeps.reduction import points_of, sweep_of
from cdwsim.sweeps.scan import label_of

_PAPER = (
    "D. C. Kaspar and M. Mungan, Exact results for a toy model exhibiting dynamic criticality, "
    "arXiv:1311.5975"
)
_UNITS = (
    "The model has no dimensions, so every unit is 1. Positions, phases and heights are in periods "
    "of the pinning potential, lengths along the lattice in sites, and durations in rounds, in "
    "each of which every particle that is due jumps once. A force is in units of that of a spring "
    "between neighbours which is stretched by one period, and λ and κ in units of that spring's "
    "stiffness. Sizes count jumps. What a user's own function returns is in that function's units."
)
_REPEATS = (
    "Realizations differ in their length along `{0}`. A short one is padded by repeating its last "
    "value, so the last {0} of each is its final state."
)
_GAPS = (
    "An array that is shorter at one size, or at one point of a scan, is padded at its end with "
    "NaN, or with empty texts. NaN also stands for any value that is undefined."
)
_README = """\
# Simulations of a charge-density wave

These files hold simulations of the model in {paper}.
Particles are joined by springs, each lies in a periodic potential with a random phase, and a force
drives them towards the threshold at which they begin to slide. cdwsim {version} made the files.
Please cite the paper, and name that version.

A *realization* is one draw of the random phases, and a *sweep* is many of them at each of several
sizes L. For each sweep, one file has the means, their standard errors and the fits. One more file
for each size has every realization. They are netCDF-4 files, which need no cdwsim to be read:

    import xarray
    data = xarray.open_dataset("{example}")

Each variable says what it is in its attribute `long_name`. Where rows of different lengths had to
be padded, a file says how in its attribute `cdwsim_padding`.
{padding}
## Files

| file | holds |
|---|---|
{files}

## Symbols and units

{symbols}

{units}

## Config

With this config, `cdwsim run` computes the same realizations again. If it names a function, then
that function's file is needed too.

{config}
"""


class File(NamedTuple):
    name: str
    about: str
    symbols: list[Symbol]
    padding: str
    write: Callable[[Path], None]


def _explained(data: xr.Dataset, sweep: Protocol, title: str, config: str) -> tuple[Any, Any]:
    """Return the dataset with all that its reader needs among its attributes, and its symbols."""
    data = data.copy()
    ours = ("L", "realization", "n_realizations") if sweep.has_users_variables else data.variables
    words = ["L"]
    for name in data.variables.keys() & set(ours):
        data[name].attrs["units"] = "1"
        words.append(data[name].attrs["long_name"])
    symbols = symbols_in(" \n ".join(words))
    # The seals and the versions in a store's attributes are true of that store alone.
    of_store = re.compile(r"block|(?!engine_)\w+_(version|sha256)")
    data.attrs = {key: value for key, value in data.attrs.items() if not of_store.fullmatch(key)}
    data.attrs |= {
        "title": title,
        "references": _PAPER,
        "cdwsim_version": cdwsim.__version__,
        "cdwsim_config": config,
        "cdwsim_symbols": "\n".join(f"{symbol.shown}: {symbol.meaning}" for symbol in symbols),
        "cdwsim_units": _UNITS,
    }
    if "realization" not in data.dims:
        data.attrs["cdwsim_padding"] = _GAPS
    elif sweep.ragged:
        data.attrs["cdwsim_padding"] = _REPEATS.format(sweep.ragged)
        for variable in data.data_vars.values():
            if sweep.ragged in variable.dims:
                variable.attrs["comment"] = data.attrs["cdwsim_padding"]
    return data, symbols


def _length_used(part: xr.Dataset, ragged: str) -> int:
    """Return the length of the longest row, without the padding at its end."""
    histories = [array for array in part.values() if ragged in array.dims]
    # Padding repeats the last value, so a row ends with the last step at which anything changes.
    changes = [(a.diff(ragged) != 0).any(set(a.dims) - {ragged}).values for a in histories]
    last_step = np.flatnonzero(np.any(changes, axis=0)).max(initial=-1)
    return int(last_step) + 2  # step k leads to the entry k + 1


def _realizations(
    sweep: Protocol, blocks: list[Block], root: Path
) -> tuple[xr.Dataset, Iterator[xr.Dataset]]:
    """Return an empty dataset of one size's realizations, and their parts, as yet unread."""
    ragged = sweep.ragged
    paths = {block.span: root / block.path for block in blocks}
    found = pieces(paths, range(sweep.realizations[blocks[0].L]))
    parts = [(paths[span], part, part == span) for part, span in found if span]
    length = 0
    if ragged:  # the longest history in a block may be one that the sweep does not use
        length = max(
            length_of(ragged, path) if is_whole else _length_used(read_part(path, part), ragged)
            for path, part, is_whole in parts
        )
    first_path, first_part, _ = parts[0]
    empty = read_part(first_path, first_part).isel(realization=slice(0))
    model = padded(empty, ragged, length)
    model = model.copy(deep=True)  # or it would keep its whole block in memory
    if not sweep.has_users_variables:  # an older block may have other words for its variables
        model = described(model.drop_attrs().assign_attrs(model.attrs), sweep.variables)
    return model, (padded(read_part(path, part), ragged, length) for path, part, _ in parts)


def files_of(plan: Plan, name: str) -> Iterator[File]:
    """Yield the file of a sweep's dataset, and then that of each point and size."""
    root, settings = plan.results.root, plan.config.settings()
    config = config_text({"seed": settings["seed"], "sweeps": {name: settings["sweeps"][name]}})
    dataset = stores.read(root / dataset_path(name))
    points = points_of(dataset)
    about = f"the means, errors and fits of the sweep {name}"
    _, first_point = points[0]
    data, symbols = _explained(dataset, sweep_of(first_point), about, config)
    yield File(f"{name}.nc", about, symbols, _GAPS, functools.partial(write_dataset, data))

    places = [at for at, _ in points]
    for at, sweep, by_size in zip(places, plan.sweeps[name].points, plan.blocks[name], strict=True):
        for L, n in sweep.realizations.items():
            where = ", ".join(filter(None, [f"L = {L}", label_of(at)]))
            about = f"its {n:,} realizations at {where} ({sweep.title})"
            model, parts = _realizations(sweep, by_size[L], root)
            model, symbols = _explained(model, sweep, f"{name}: {about}", config)
            write = functools.partial(write_realizations, model, parts, n)
            padding = model.attrs.get("cdwsim_padding", "")
            stem = file_at(f"{name}-L{L}", at, places)
            yield File(f"{stem}.nc", about, symbols, padding, write)


def readme_of(files: list[File], plan: Plan) -> str:
    symbols = dict.fromkeys(symbol for file in files for symbol in file.symbols)
    settings = {key: value for key, value in plan.config.settings().items() if key != "figures"}
    paddings = dict.fromkeys(file.padding for file in files if file.padding)
    return _README.format(
        padding="".join(f"\n{textwrap.fill(text, 100)}\n" for text in paddings),
        paper=_PAPER,
        version=cdwsim.__version__,
        example=files[0].name,
        files="\n".join(f"| `{file.name}` | {file.about} |" for file in files),
        symbols="\n".join(f"- {symbol.shown}: {symbol.meaning}" for symbol in symbols),
        units=textwrap.fill(_UNITS, 100),
        config=textwrap.indent(config_text(settings), "    "),
    )
