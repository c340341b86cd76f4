import numpy as np
import xarray as xr

import cdwsim
from cdwsim.analysis import moments
from cdwsim.analysis.verdicts import judge


def simulate(sweep, L, seed, span):
    rings = [cdwsim.phases(L, seed, index, sweep.disorder) for index in span]
    return xr.Dataset({"top": ("realization", np.sort(rings)[:, -sweep.rank])})


def tally(realizations, sweep, L):
    return moments.sums(realizations)


def summarise(totals, sweep, seed):
    return moments.means(totals)


def checks(data, sweep):
    return [
        judge("order statistics", 0.5 - sweep.rank / (data.L + 1), data.top_mean, data.top_stderr)
    ]
