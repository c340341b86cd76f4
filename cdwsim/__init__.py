"""Kaspar and Mungan's exactly solvable charge-density-wave model. docs/python.md is the guide.

Each name loads its module on first use, so that `import cdwsim` itself costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cdwsim import sandpile, theory
    from cdwsim.analysis.collapse import fit_collapse
    from cdwsim.config.bundle import SNAKEFILE
    from cdwsim.errors import CdwsimError, InputError, RunError, StoreError
    from cdwsim.figures.plotting.plot import plot
    from cdwsim.pipeline.notebook import clean, run
    from cdwsim.samples.chain import avalanche, configuration, threshold_state, wave
    from cdwsim.samples.drawing import phases
    from cdwsim.samples.evolution import evolve
    from cdwsim.samples.hysteresis import drive, state_graph
    from cdwsim.samples.steady import pull, slide
    from cdwsim.store.load import load
    from cdwsim.sweeps.simulation import simulate

__version__ = "1.2.0"
__all__ = [
    "SNAKEFILE",
    "CdwsimError",
    "InputError",
    "RunError",
    "StoreError",
    "avalanche",
    "clean",
    "configuration",
    "drive",
    "evolve",
    "fit_collapse",
    "load",
    "phases",
    "plot",
    "pull",
    "run",
    "sandpile",
    "simulate",
    "slide",
    "state_graph",
    "theory",
    "threshold_state",
    "wave",
]

_HOMES = {
    "analysis.collapse": ["fit_collapse"],
    "config.bundle": ["SNAKEFILE"],
    "samples.chain": ["avalanche", "configuration", "threshold_state", "wave"],
    "errors": ["CdwsimError", "InputError", "RunError", "StoreError"],
    "samples.evolution": ["evolve"],
    "samples.hysteresis": ["drive", "state_graph"],
    "samples.steady": ["pull", "slide"],
    "store.load": ["load"],
    "sweeps.simulation": ["simulate"],
    "samples.drawing": ["phases"],
    "figures.plotting.plot": ["plot"],
    "pipeline.notebook": ["clean", "run"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"cdwsim.{home}"), name)
    if name in __all__:
        return import_module(f"cdwsim.{name}")
    raise AttributeError(f"module 'cdwsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
