"""Imported once, by the process that local workers are forked from, so that each starts warm."""

from contextlib import suppress
from importlib import import_module

with suppress(Exception):  # the head meets the same fault, and puts it into words
    import_module("distributed")
    import_module("cdwsim.pipeline.tasks")
    for kind in import_module("cdwsim.protocols.registry").KINDS.values():
        kind.load()
    import_module("cdwsim.sandpile").topple([1], 0)  # numba sets itself up on any first call
