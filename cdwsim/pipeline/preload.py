"""Imported once, by the process that local workers are forked from, so that each starts warm."""

from contextlib import suppress
from importlib import import_module

with suppress(Exception):  # the head meets the same fault, and puts it into words
    import_module("distributed")
    import_module("cdwsim.pipeline.tasks")
    for protocol in import_module("cdwsim.protocols.registry").protocols():
        import_module(f"{protocol.__module__}.compute")
    import_module("cdwsim.sandpile").topple([1], 0)  # numba sets itself up on any first call
