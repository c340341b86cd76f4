"""Realizations of any protocol, as a Dataset that says where it came from."""

import json
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from cdwsim.errors import InputError
from cdwsim.inputs.functions.host import run_apart
from cdwsim.inputs.validation import Strict, checked
from cdwsim.inputs.values import Whole
from cdwsim.protocols.declarations import READS
from cdwsim.protocols.protocol import Protocol
from cdwsim.protocols.registry import Sweep
from cdwsim.samples.parameters import Count, Index, Seed, Size
from cdwsim.samples.variables import described
from cdwsim.sweeps.sources import steady, taken

_NO_KEYS = re.compile(r"L|seed|block|n_planned|title|references|cdwsim_\w+|\w+_(version|sha256)")
_ONLY_IN_A_RUN = {"realizations": "which takes L and n", "block_size": "which stores no blocks"}


class _Request(Strict):
    L: Size
    n: Count
    seed: Seed
    first: Index
    engine_version: Whole | None = None  # so that a block's attributes can be passed whole


class _OneSweep(Strict):
    keys: Sweep


def sweep_with(**keys: Any) -> Protocol:
    """Return the sweep with these keys.

    Lists and mappings may be JSON, as in a block's attributes.
    """
    for key, value in keys.items():
        if isinstance(value, str) and value[:1] + value[-1:] in ("[]", "{}"):
            with suppress(ValueError):
                keys[key] = json.loads(value)
    try:
        return checked(_OneSweep, keys=keys).keys
    except InputError as error:
        raise InputError(str(error).removeprefix("keys.")) from None


def sweep_of_block(attrs: dict[Any, Any]) -> Protocol:
    """Return the sweep that a block's attributes describe, whatever else they hold."""
    keys = {key: value for key, value in attrs.items() if not _NO_KEYS.fullmatch(key)}
    return sweep_with(**keys | {"realizations": {3: 1}})


def simulate(
    protocol: str, L: int, n: int, seed: int = 0, first: int = 0, **options: Any
) -> xr.Dataset:
    """Compute some realizations of one size here, with no workers and no files.

    Parameters
    ----------
    protocol : str
        The kind of sweep, such as "threshold" or "flat".
    L : int
        The number of sites along each axis.
    n : int
        The number of realizations.
    seed : int
        The config's seed.
    first : int
        The number of the first realization.
    **options
        A sweep's other keys, such as `dim`, `model`, `lam`, `method` and `disorder`. Those that
        shape only a dataset, such as `u` and `bins`, are kept in the attributes for `plot`.

    Returns
    -------
    xarray.Dataset
        The variables of a stored block, along `realization`. docs/reference/results.md lists them.

    Examples
    --------
    >>> block = simulate("threshold", L=64, n=100)
    >>> bool((block.Sigma == -block.j_L * block.j_R).all())
    True
    """
    version = options.pop("engine_version", None)
    wanted = checked(_Request, L=L, n=n, seed=seed, first=first, engine_version=version)
    for key, reason in _ONLY_IN_A_RUN.items():
        if key in options:
            raise InputError(f"{key}: has no effect on `simulate`, {reason}")
    if version is None:
        try:
            sweep = sweep_with(**options, protocol=protocol, realizations={wanted.L: 1})
        except InputError as error:
            raise InputError(re.sub("^realizations:", "L:", str(error))) from None
    else:  # these are a block's attributes
        sweep = sweep_of_block(options | {"protocol": protocol})
    if refusal := sweep.refusal_of(wanted.L):
        raise InputError(f"L: {refusal}")
    if wanted.engine_version not in (None, sweep.engine_version):
        cause = f"this release has engine {sweep.engine_version}, not {wanted.engine_version}"
        raise InputError(f"engine_version: {cause}, so its realizations may differ")
    block = block_of(sweep, wanted.L, wanted.seed, range(wanted.first, wanted.first + wanted.n))
    block.attrs = sweep.provenance(wanted.seed, also=options) | {"L": wanted.L}
    return block


def block_of(sweep: Protocol, L: int, seed: int, span: range) -> xr.Dataset:
    block = sweep.code.simulate(sweep, L, seed, span)
    block.coords["realization"] = np.arange(span.start, span.stop)
    block.attrs = sweep.provenance(seed) | {"L": L}
    return described(block, sweep.variables)


def _block_with_reads(sweep: Protocol, L: int, seed: int, span: range) -> xr.Dataset:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the checks tell of ours
        block = block_of(sweep, L, seed, span)
    if sweep.functions():
        reads = steady(taken(sweep), sweep, expected=sweep.trial_result.reads)
        block.attrs[READS] = json.dumps(reads, sort_keys=True)
    return block


def block_to_store(
    sweep: Protocol, L: int, seed: int, span: range, scratch: Path | None = None
) -> xr.Dataset:
    """Return a block for which any code of the user's has run in a process of its own."""
    when = f"at L = {L}, in realizations {span.start} to {span.stop - 1}"
    functions, arguments = sweep.functions().values(), (sweep, L, seed, span)
    block: xr.Dataset = run_apart(functions, when, _block_with_reads, *arguments, scratch=scratch)
    return block
