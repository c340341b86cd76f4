"""Imported once, by the process that local workers are forked from, so that each starts warm."""

import gc
import sys
from importlib import import_module

from cdwsim.protocols.catalog import KINDS

gc.disable()  # imports make millions of objects and no garbage
import_module("distributed")
if "xarray" not in sys.modules:
    # Its first array imports dask.array if it can, for a tenth of our start. Workers have no use
    # for it, and xarray asks only once.
    sys.modules["dask.array"] = None  # type: ignore[assignment]
    import_module("xarray").DataArray([0])
    del sys.modules["dask.array"]
import_module("cdwsim.pipeline.tasks")
for kind in KINDS.values():
    kind.load()
import_module("cdwsim.sandpile").topple([1], 0)  # numba sets itself up on any first call
gc.freeze()  # so that no worker's collection, and not this process's exit, visits them
gc.enable()
