"""Digests of known blocks, one for each kernel. Run this file to check them."""

import hashlib
import json
import platform
import sys
from pathlib import Path

import cdwsim

PINNED = json.loads((Path(__file__).parent / "data/digests.json").read_text())["1"]
NORMAL, NARROW = {"kind": "wrapped_normal", "width": 0.2}, {"width": 0.3}
BLOCKS = {
    "threshold 3": {"protocol": "threshold", "L": 3},
    "threshold 128": {"protocol": "threshold", "L": 128},
    "threshold 131072": {"protocol": "threshold", "L": 131072},
    "threshold normal": {"protocol": "threshold", "L": 5001, "disorder": NORMAL},
    "threshold narrow": {"protocol": "threshold", "L": 5001, "disorder": NARROW},
    "records": {"protocol": "threshold", "L": 2**30, "method": "records"},
    "flat": {"protocol": "flat", "L": 5001},
    "regions": {"protocol": "regions", "L": 5001},
    "statics": {"protocol": "statics", "L": 5001},
    "full threshold": {"protocol": "threshold", "L": 300, "model": "full", "lam": 2},
    "full flat": {"protocol": "flat", "L": 300, "model": "full", "lam": 10},
    "hysteresis": {"protocol": "hysteresis", "L": 100},
    "lattice threshold": {"protocol": "threshold", "L": 45, "dim": 2},
    "lattice flat": {"protocol": "flat", "L": 9, "dim": 3, "disorder": NORMAL},
    "lattice statics": {"protocol": "statics", "L": 5, "dim": 4},
    "trees": {"protocol": "statics", "L": 20, "dim": 2, "method": "trees"},
    "full lattice flat": {"protocol": "flat", "L": 45, "dim": 2, "model": "full", "lam": 10},
    "full lattice threshold": {
        "protocol": "threshold",
        "L": 9,
        "dim": 3,
        "model": "full",
        "lam": 2,
    },
    "ring avalanches": {"protocol": "avalanches", "L": 1001},
    "lattice avalanches": {"protocol": "avalanches", "L": 45, "dim": 2},
    "patches threshold": {"protocol": "threshold", "L": 128, "dim": 2},
    "patches avalanches": {"protocol": "avalanches", "L": 128, "dim": 2},
    "spring": {"protocol": "spring", "L": 45, "dim": 2, "stiffness": 0.02},
    "forests": {"protocol": "spring", "L": 9, "dim": 3, "stiffness": 0.1, "method": "forests"},
    "sliding": {"protocol": "sliding", "L": 12, "dim": 2},
    "thermal": {"protocol": "thermal", "L": 6, "dim": 2, "T": 0.03, "time": 60, "f": [-8, -2, 0]},
    "thermal ring": {"protocol": "thermal", "L": 40, "T": 1e-4, "time": 1e20, "max_jumps": 40},
}


def digests():
    found = {}
    for name, arguments in BLOCKS.items():
        block, digest = cdwsim.simulate(n=40, seed=2013, first=1000, **arguments), hashlib.sha256()
        for key in sorted(block.variables):
            digest.update(f"{key} {block[key].dims} {block[key].dtype}".encode())
            digest.update(block[key].values.tobytes())
        version = f" v{block.engine_version}" if block.engine_version > 1 else ""
        found[name + version] = digest.hexdigest()[:16]
    return found


def main():
    """Hold each digest against its pinned value. The exit status is 1 if any differs."""
    found = digests()
    names = found | PINNED
    wrong = [name for name in names if found.get(name) != PINNED.get(name)]
    for name in wrong:
        print(f'"{name}": "{found.get(name)}" is pinned as "{PINNED.get(name)}"')
    print(f"{len(names) - len(wrong)} of {len(names)} digests agree on {platform.machine()}.")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
