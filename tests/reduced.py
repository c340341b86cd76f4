"""A sweep's dataset, made in this process by the functions that the workers run."""

import functools

import cdwsim
from cdwsim.analysis import moments
from cdwsim.sweeps.reduction import dataset_of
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
