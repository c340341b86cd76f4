"""A sweep's dataset, made in this process by the functions that the workers run."""

import functools

from pydantic import TypeAdapter

import cdwsim
from cdwsim.analysis import moments
from cdwsim.sweeps.reduction import dataset_of, gathered
from cdwsim.sweeps.scan import AnyScan
from cdwsim.sweeps.segments import segments_of
from cdwsim.sweeps.simulation import sweep_with


def reduced(protocol, realizations, seed=0, spoil=lambda block: block, simulate=None, **keys):
    sweep = sweep_with(protocol=protocol, realizations=realizations, **keys)
    options = sweep.physics()

    def tally(L, part):
        block = (simulate or cdwsim.simulate)(
            L=L, n=len(part), seed=seed, first=part.start, **options
        )
        return sweep.code.tally(spoil(block), sweep, L)

    totals = {
        L: functools.reduce(moments.add, (tally(L, part) for part in segments_of(sweep, L)))
        for L in realizations
    }
    return dataset_of(totals, sweep, seed)


def scanned(seed=0, **keys):
    """The dataset of a sweep with these keys of a config, which may be a scan."""
    scan, points = TypeAdapter(AnyScan).validate_python(keys), []
    for point in scan.points:
        own = point.physics() | {k: getattr(point, k) for k in keys if k != "block_size"}
        points.append(reduced(seed=seed, **own))
    return gathered(points, scan)
