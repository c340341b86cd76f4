"""Imported once, by the process that local workers are forked from, so that each starts warm."""

import gc
import signal
from contextlib import suppress
from importlib import import_module

# Ctrl-C ends these imports without a word. After them it is the head's business.
signal.signal(signal.SIGINT, signal.SIG_DFL)
signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])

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
signal.signal(signal.SIGINT, signal.SIG_IGN)
