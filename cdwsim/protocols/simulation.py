"""Realizations of any protocol, as a Dataset that says where it came from."""

import json
from typing import Any, Self

import numpy as np
import xarray as xr
from pydantic import model_validator

from cdwsim.inputs.validation import checked, fault
from cdwsim.inputs.values import Whole
from cdwsim.protocols.protocol import Options
from cdwsim.protocols.registry import ENGINE_VERSION
from cdwsim.samples.parameters import Count, Index, Seed, Size
from cdwsim.samples.variables import described


class _Request(Options):
    L: Size
    n: Count
    seed: Seed
    first: Index
    engine_version: Whole = ENGINE_VERSION  # so that a block's attributes can be passed whole

    @model_validator(mode="after")
    def _size_fits(self) -> Self:
        self.check_size(self.L, "L")
        return self

    @model_validator(mode="after")
    def _engine_is_ours(self) -> Self:
        if self.engine_version != ENGINE_VERSION:
            cause = f"this release has engine {ENGINE_VERSION}, not {self.engine_version}"
            raise fault("engine_version", f"{cause}, so its realizations may differ")
        return self


def simulate(
    protocol: str, L: int, n: int, seed: int = 0, first: int = 0, **options: Any
) -> xr.Dataset:
    """Realizations first … first + n − 1 of (seed, L), with the variables of a stored block.

    `options` are a sweep's own keys: `model`, `lam`, `method`, `disorder` and `max_states`.

    >>> block = simulate("threshold", L=64, n=100)
    >>> bool((block.Sigma == -block.j_L * block.j_R).all())
    True
    """
    wanted = checked(_Request, protocol=protocol, L=L, n=n, seed=seed, first=first, **options)
    block = wanted.kind.load().simulate(wanted, wanted.L, wanted.seed, wanted.first, wanted.n)
    block.coords["realization"] = np.arange(wanted.first, wanted.first + wanted.n)
    block.attrs = provenance(wanted, wanted.seed) | {"L": wanted.L}
    return described(block)


def provenance(options: Options, seed: int) -> dict[str, Any]:
    """Attributes that name the realizations. `simulate(**replay_arguments(attrs))` remakes them."""
    keys = {"protocol", "model", "method", "lam", *options.kind.keys} & Options.model_fields.keys()
    return options.model_dump(include=keys, exclude_none=True) | {
        "disorder": options.disorder.model_dump_json(),
        "seed": seed,
        "engine_version": ENGINE_VERSION,
    }


def replay_arguments(attrs: dict[Any, Any]) -> dict[str, Any]:
    named = {key: attrs[key] for key in ("L", "seed", *Options.model_fields) if key in attrs}
    return named | {"disorder": json.loads(attrs["disorder"])}


def lengthened(block: xr.Dataset, steps: int) -> xr.Dataset:
    """The block with its histories, if it has any, padded to so many steps."""
    if block.sizes.get("step", steps) == steps:
        return block
    step = np.arange(steps)
    return block.isel(step=step.clip(max=block.sizes["step"] - 1)).assign_coords(step=step)


def joined(blocks: list[xr.Dataset]) -> xr.Dataset:
    """Blocks end to end."""
    if len(blocks) == 1:
        return blocks[0]
    steps = max(block.sizes.get("step", 0) for block in blocks)
    return xr.concat([lengthened(block, steps) for block in blocks], "realization", join="exact")
