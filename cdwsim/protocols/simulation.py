"""Realizations of any protocol, as a Dataset that says where it came from."""

import json
import re
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from cdwsim.errors import FunctionError, InputError
from cdwsim.inputs.validation import Strict, checked
from cdwsim.inputs.values import Whole
from cdwsim.protocols.protocol import Protocol
from cdwsim.protocols.registry import Sweep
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


def require_layout(expected: dict[Any, Any], block: xr.Dataset) -> None:
    """Only a user's function can break this, between one block and the next."""
    if layout(block) != expected:
        where = f"at L = {block.attrs['L']}, realization {block.realization.values[0]}"
        raise FunctionError(
            f"{block.attrs.get('function', '').partition('@')[0]} {where}: it returned the "
            f"shapes {layout(block)}, but earlier realizations have {expected}"
        )


def joined(blocks: list[xr.Dataset]) -> xr.Dataset:
    """Blocks end to end."""
    if len(blocks) == 1:
        return blocks[0]
    steps = max(block.sizes.get("step", 0) for block in blocks)
    return xr.concat([lengthened(block, steps) for block in blocks], "realization", join="exact")
