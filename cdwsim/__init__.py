"""Kaspar and Mungan's exactly solvable charge-density-wave model.

To study one sample, draw its `phases`, and give them to a function such as `threshold_state`,
`evolve` or `drive`. For many samples, `simulate` works in memory, and `run` makes a whole sweep on
disk, which `load` and `plot` then take up. docs/tutorial.md shows how.

`SNAKEFILE` is the path that a Snakemake workflow of your own includes to get cdwsim's rules.
"""

import lazy_loader

__version__ = "1.4.0"
# `__init__.pyi` lists the public names. Each loads on first use, so the import costs nothing.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
