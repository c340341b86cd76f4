"""Realizations of any protocol, as a Dataset that says where it came from."""

import json
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from cdwsim.errors import FunctionError, InputError
from cdwsim.inputs.functions.host import run_apart
from cdwsim.inputs.validation import Strict, checked
from cdwsim.inputs.values import Whole
from cdwsim.protocols.declarations import IMPORTS
from cdwsim.protocols.labels import SAME_LABELS, labels_in
from cdwsim.protocols.protocol import Protocol
from cdwsim.protocols.registry import Sweep
from cdwsim.samples.own import surprises_in
from cdwsim.samples.parameters import Count, Index, Seed, Size
from cdwsim.samples.variables import described


class _Request(Strict):
    L: Size
    n: Count
    seed: Seed
    first: Index
    engine_version: Whole | None = None  # so that a block's attributes can be passed whole


class _OneSweep(Strict):
    keys: Sweep


def sweep_with(**keys: Any) -> Protocol:
    """The sweep with these keys. Lists and mappings may be JSON, as in a block's attributes."""
    for key, value in keys.items():
        if isinstance(value, str) and value[:1] + value[-1:] in ("[]", "{}"):
            with suppress(ValueError):
                keys[key] = json.loads(value)
    try:
        return checked(_OneSweep, keys=keys).keys
    except InputError as error:
        raise InputError(str(error).removeprefix("keys.")) from None


def sweep_behind(attrs: dict[Any, Any]) -> Protocol:
    """The sweep that a block's attributes describe, whatever else they hold."""
    others = re.compile(r"L|seed|block|n_planned|\w+_(version|sha256)")
    keys = {key: value for key, value in attrs.items() if not others.fullmatch(key)}
    return sweep_with(**keys | {"realizations": {3: 1}})


def simulate(
    protocol: str, L: int, n: int, seed: int = 0, first: int = 0, **options: Any
) -> xr.Dataset:
    """Realizations first … first + n − 1 of (seed, L), with the variables of a stored block.

    `options` are a sweep's own keys, such as `model`, `lam`, `method` and `disorder`.

    >>> block = simulate("threshold", L=64, n=100)
    >>> bool((block.Sigma == -block.j_L * block.j_R).all())
    True
    """
    version = options.pop("engine_version", None)
    wanted = checked(_Request, L=L, n=n, seed=seed, first=first, engine_version=version)
    sweep = sweep_behind(options | {"protocol": protocol})
    for surprise in surprises_in(options):
        warnings.warn(surprise, stacklevel=2)
    if refusal := sweep.refusal_of(wanted.L):
        raise InputError(f"L: {refusal}")
    if wanted.engine_version not in (None, sweep.engine_version):
        cause = f"this release has engine {sweep.engine_version}, not {wanted.engine_version}"
        raise InputError(f"engine_version: {cause}, so its realizations may differ")
    return block_of(sweep, wanted.L, wanted.seed, range(wanted.first, wanted.first + wanted.n))


def block_of(sweep: Protocol, L: int, seed: int, span: range) -> xr.Dataset:
    block = sweep.code.simulate(sweep, L, seed, span)
    block.coords["realization"] = np.arange(span.start, span.stop)
    block.attrs = sweep.provenance(seed) | {"L": L}
    return described(block, sweep.variables)


def _block_with_imports(sweep: Protocol, L: int, seed: int, span: range) -> xr.Dataset:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the checks tell of ours
        block = block_of(sweep, L, seed, span)
    helpers = {key: function.helpers() for key, function in sweep.functions().items()}
    return block.assign_attrs({IMPORTS: json.dumps(helpers, sort_keys=True)} if helpers else {})


def block_to_store(
    sweep: Protocol, L: int, seed: int, span: range, scratch: Path | None = None
) -> xr.Dataset:
    """A block for which any code of the user's has run in a process of its own."""
    when = f"at L = {L}, in realizations {span.start} to {span.stop - 1}"
    functions, arguments = sweep.functions().values(), (sweep, L, seed, span)
    block: xr.Dataset = run_apart(functions, when, _block_with_imports, *arguments, scratch=scratch)
    return block


def lengthened(block: xr.Dataset, steps: int) -> xr.Dataset:
    """The block with its histories, if it has any, padded to so many steps."""
    if block.sizes.get("step", steps) == steps:
        return block
    step = np.arange(steps)
    return block.isel(step=step.clip(max=block.sizes["step"] - 1)).assign_coords(
        step=("step", step, block.step.attrs)
    )


def layout(data: xr.Dataset) -> dict[Any, Any]:
    """Its variables and their shapes, apart from what may differ from block to block."""
    free = ("realization", "step")
    return {name: [n for dim, n in v.sizes.items() if dim not in free] for name, v in data.items()}


def require_alike(earlier: xr.Dataset, block: xr.Dataset) -> None:
    """The same shapes and labels. Only a user's function can break this, from block to block."""
    function = block.attrs.get("function", "").partition("@")[0]
    where = f"{function} at L = {block.attrs['L']}, realization {block.realization.values[0]}"
    if layout(block) != layout(earlier):
        cause = f"it returned the shapes {layout(block)}"
        raise FunctionError(f"{where}: {cause}, but earlier realizations have {layout(earlier)}")
    now, before = labels_in(block), labels_in(earlier)
    if now.keys() != before.keys() and all(IMPORTS in part.attrs for part in (earlier, block)):
        raise FunctionError(f"{where}: only some realizations have labels. {SAME_LABELS}")
    for name in now.keys() & before.keys():  # blocks of version 1.1 have no labels
        if not now[name].agree_with(before[name]):
            cause = f"it returned the labels {now[name]}, but earlier realizations {before[name]}"
            raise FunctionError(f"{where}: {cause}. {SAME_LABELS}")


def joined(blocks: list[xr.Dataset]) -> xr.Dataset:
    """Blocks end to end."""
    if len(blocks) == 1:
        return blocks[0]
    steps = max(block.sizes.get("step", 0) for block in blocks)
    labels = {name: block[name].variable for block in blocks for name in labels_in(block)}
    bare = [lengthened(block, steps).drop_vars(labels, errors="ignore") for block in blocks]
    return xr.concat(bare, "realization", join="exact").assign_coords(labels)
