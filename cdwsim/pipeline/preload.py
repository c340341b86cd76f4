"""Imported once, by the process that local workers are forked from, so that each starts warm."""

import gc
from contextlib import suppress
from importlib import import_module

# All that is loaded here stays for good. Searching it for garbage would slow the imports, each
# worker, and the end of the run.
gc.disable()
with suppress(Exception):  # the head meets the same fault, and puts it into words
    import_module("distributed")
    import_module("cdwsim.pipeline.tasks")
    for protocol in import_module("cdwsim.protocols.registry").protocols():
        import_module(f"{protocol.__module__}.compute")
    import_module("cdwsim.sandpile").topple([1], 0)  # numba sets itself up on any first call
gc.freeze()
gc.enable()
