"""Imported once, by the process that local workers are forked from, so that each starts warm."""

import atexit
import gc
import os
from importlib import import_module

from cdwsim.protocols.catalog import KINDS

gc.disable()  # imports make millions of objects and no garbage
import_module("distributed")
import_module("cdwsim.pipeline.tasks")
for kind in KINDS.values():
    kind.load()
gc.freeze()
gc.enable()
atexit.register(os._exit, 0)  # it holds nothing, and an orderly exit would take a second
