"""Closed forms and exact laws, for uniform phases unless they say otherwise.

The pages in docs/physics/ derive them. Beside the functions, there are these constants:

- `STATES_EXPONENT` is the power of L in the mean number of states that hysteresis reaches.
- `MEAN_MAX_G` is the limit of the mean of P(0)·√(12/L³) from the flat start.
- `Z_MAX_2D` is the limit of the greatest height at threshold in two dimensions.
- `HEIGHT_PROBABILITIES` are the shares of the sites with 0 to 3 grains in that state.
- `DURATION_EXPONENTS` gives, for each dimension, the power of L in the duration of its wave.
"""

from .disorder import disorder_scales
from .flat import correlation_length, psi, psi_correction, regions_longer
from .hysteresis import STATES_EXPONENT, mean_states
from .lattice import DURATION_EXPONENTS, HEIGHT_PROBABILITIES, Z_MAX_2D, torus_z_max
from .max_g import (
    MEAN_MAX_G,
    draw_max_G,
    max_G_density,
    max_G_moment,
    max_G_survival,
    max_G_tail_bound,
)
from .spring import spring_avalanches, spring_sizes
from .statics import strain_covariance, strain_covariance_limit, z_max_mean, z_max_variance
from .threshold import density, limit_survival, mean_avalanches, mean_size, phi, survival

__all__ = [
    "DURATION_EXPONENTS",
    "HEIGHT_PROBABILITIES",
    "MEAN_MAX_G",
    "STATES_EXPONENT",
    "Z_MAX_2D",
    "correlation_length",
    "density",
    "disorder_scales",
    "draw_max_G",
    "limit_survival",
    "max_G_density",
    "max_G_moment",
    "max_G_survival",
    "max_G_tail_bound",
    "mean_avalanches",
    "mean_size",
    "mean_states",
    "phi",
    "psi",
    "psi_correction",
    "regions_longer",
    "spring_avalanches",
    "spring_sizes",
    "strain_covariance",
    "strain_covariance_limit",
    "survival",
    "torus_z_max",
    "z_max_mean",
    "z_max_variance",
]
