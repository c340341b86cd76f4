"""A sweep's dataset, made in this process by the functions that the workers run."""

import functools

import cdwsim
from cdwsim.analysis import moments
from cdwsim.protocols.protocol import Sweep
from cdwsim.protocols.reduction import dataset_of


def reduced(protocol, realizations, seed=0, spoil=lambda block: block, simulate=None, **keys):
    sweep = Sweep(protocol=protocol, realizations=realizations, **keys)
    options = sweep.physics().model_dump()

    def tally(L, part):
        block = (simulate or cdwsim.simulate)(
            L=L, n=len(part), seed=seed, first=part.start, **options
        )
        return sweep.kind.load().tally(spoil(block), sweep, L)

    totals = {
        L: functools.reduce(moments.add, (tally(L, part) for part in sweep.segments(L)))
        for L in realizations
    }
    return dataset_of(totals, sweep, seed)
