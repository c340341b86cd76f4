"""Compile the kernels into their cache, where the tests and their runs will all find them.

Left to the tests, each process that starts cold would compile the same ones again.
"""

from concurrent.futures import ProcessPoolExecutor

from digests import BLOCKS

import cdwsim


def family(block):
    """Kernels of one family share steps, which a process compiles only once."""
    if "T" in block:
        return "thermal"
    return "full" if "lam" in block else "lattice" if "dim" in block else "ring"


def compile_family(name):
    for block in BLOCKS.values():
        if family(block) == name:
            cdwsim.simulate(n=1, **block)
    if name == "thermal":
        return
    alpha = cdwsim.phases(4, dim=2 if name == "lattice" else 1)
    cdwsim.drive(alpha, 0, 10, model="full" if name == "full" else "toy")
    if name == "full":
        cdwsim.drive(cdwsim.phases(4, dim=2), 0, 1, "flat", "full")


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        list(pool.map(compile_family, ["lattice", "ring", "full", "thermal"]))
