"""The figure of one observable of a user's own."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cdwsim.analysis.regression import with_error
from cdwsim.figures import style
from cdwsim.protocols.measure import plain_text


def observable(data: xr.Dataset, name: str) -> Figure:
    figure = style.new_figure(data)
    axes, mean = figure.subplots(), data[f"{name}_mean"]
    for ring, look in style.sizes(data):
        y, error = (ring[f"{name}_{part}"].values.ravel() for part in ("mean", "stderr"))
        style.points(axes, np.arange(y.size) if mean.ndim > 1 else [ring.L], y, error, **look)
    if mean.ndim == 1 and np.isfinite(power := float(data[f"{name}_exponent"])):
        L, stderr = data.L.values[-3:], float(data[f"{name}_exponent_stderr"])
        label = f"power {with_error(power, stderr)}"
        axes.plot(L, mean.values[-1] * (L / L[-1]) ** power, label=label, **style.THEORY)
    axes.set(xlabel="index" if mean.ndim > 1 else "$L$", ylabel=plain_text(name))
    style.logarithmic(axes, "xy" if mean.min() > 0 else "x")
    axes.legend()
    return figure
