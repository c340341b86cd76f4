"""True claims fail as rarely as docs/reference/checks.md says. `-s` prints the counts."""

import os
from collections import Counter

import numpy as np
import pytest
from reduced import reduced
from scipy import stats

from cdwsim.sweeps.reduction import checks_of

RATE = 1e-3  # of false alarms among verdicts, at most
SEEDS = range(int(os.environ.get("FALSE_ALARM_SEEDS", "24")))

# Few realizations are the hard case: errors are rough, and means are far from normal.
SWEEPS = [
    ("threshold", {3: 64, 16: 64, 128: 2048, 512: 2048, 2048: 2048}, {}),
    ("threshold", {2**10: 64, 2**14: 64, 2**18: 64, 2**22: 64}, {"method": "records"}),
    ("threshold", {64: 2048}, {"u": [1, 60, 63, 63.9, 63.999, 64, 100]}),  # few rings move
    ("flat", {512: 64, 1024: 64, 2048: 64, 4096: 64}, {}),
    ("flat", {512: 4096, 1024: 2048, 2048: 2048, 4096: 1024, 16384: 512}, {}),
    ("statics", {5: 64, 128: 64, 256: 256, 512: 4096}, {}),
    ("regions", {512: 64, 2048: 64, 4096: 64, 8192: 64}, {}),
    ("flat", {2048: 512, 4096: 256, 8192: 64, 16384: 64}, {"disorder": {"width": 0.35}}),
    (
        "statics",
        {1024: 64, 2048: 64, 4096: 256},
        {"disorder": {"kind": "wrapped_normal", "width": 0.08}},
    ),
    ("hysteresis", {32: 256, 64: 128, 128: 64, 256: 64}, {}),
    ("threshold", {512: 64, 1024: 64}, {"model": "full", "lam": 5}),
    ("flat", {512: 64, 1024: 64}, {"model": "full", "lam": 30}),
    ("statics", {3: 64, 4: 64, 32: 1024, 64: 256, 128: 64}, {"dim": 2}),
    ("statics", {3: 4096, 4: 4096, 32: 64, 64: 64, 128: 64}, {"dim": 2, "method": "trees"}),
    ("statics", {16: 256, 24: 64, 32: 64}, {"dim": 3}),
    ("spring", {5: 64, 64: 64, 512: 256}, {"stiffness": 1 / 30}),
    ("spring", {3: 64, 8: 256, 32: 64}, {"dim": 2, "stiffness": 1 / 20}),
    ("spring", {4: 256, 8: 64}, {"dim": 3, "stiffness": 1 / 4, "method": "forests"}),
]


@pytest.mark.slow
def test_false_alarms_are_rare():
    rows = [
        row
        for seed in SEEDS
        for protocol, sizes, keys in SWEEPS
        for row in checks_of(reduced(protocol, sizes, seed, **keys))
    ]
    compared = [row for row in rows if row.stderr > 0]  # the statistical verdicts that could fail
    alarms = [row for row in rows if row.verdict == "fail"]
    misses = [(r.measured - r.predicted) / r.stderr for r in compared if "worst" not in r.claim]
    spread = np.sqrt(np.mean(np.square(misses)))
    print(Counter(row.verdict for row in rows), f"{len(compared)} compared", *alarms, sep="\n")
    print(f"{len(misses)} single numbers miss by {spread:.2f} errors (root mean square)")

    assert len(alarms) <= stats.binom.isf(0.01, len(compared), RATE)
    # Alarms must not be rare because little is judged, or because the errors are inflated.
    assert len(compared) >= 30 * len(SEEDS)
    assert 0.8 < spread < 1.2
    assert all(bool(row.reason) == (row.verdict == "inconclusive") for row in rows)
