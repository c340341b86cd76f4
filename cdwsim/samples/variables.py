"""What each variable and coordinate means, said once for every Dataset that we make."""

import xarray as xr

LONG_NAMES = {
    # coordinates
    "L": "number of sites",
    "realization": "index of the realization",
    "batch": "realization index mod 64",
    "site": "site of the ring",
    "step": "avalanches so far",
    "leg": "position in the sequence of forces",
    "x": "distance to threshold, (F_th − F)/(λη)",
    "u": "scaled distance to threshold, xL",
    "v": "scaled distance to threshold, x√L",
    "t": "distance between two strains, over L",
    "strain_site": "site at which the strain is kept",
    "height_site": "site at which the height is kept",
    "histogram_u": "u at which a is histogrammed",
    "probe_u": "u at which the checks probe the law of s",
    "probe": "level at which a check probes a distribution, over the mean",
    "power": "order of the moment",
    # one sample
    "alpha": "phase α",
    "m": "well number",
    "y": "position m + α + ỹ",
    "y_tilde": "well coordinate ỹ = ηz + F/λ",
    "z": "height z",
    "jumped": "whether the site jumped",
    "F": "driving force",
    "F_th": "threshold force",
    "X": "distance to threshold, max z − z⁺_max",
    "Sigma": "cumulative number of jumps Σ",
    "P": "polarization Σ/L",
    "j_L": "offset from k⁻ of the first site on the left that has not jumped",
    "j_R": "offset from k⁻ of the first site on the right that has not jumped",
    # blocks
    "n_avalanches": "number of avalanches",
    "S": "sum of the integers nearest to Δα",
    "z_max": "greatest height at threshold, z⁺_max",
    "n_defects": "number of sites with Δm⁺ + n ≠ 0",
    "strain": "strain m⁺_{i+1} − m⁺_i",
    "n_states": "number of states reachable from m⁻ (a lower bound where capped)",
    "capped": "whether the search for states stopped at max_states",
    # datasets
    "n_realizations": "number of realizations",
    "batch_size": "number of realizations in the batch",
    "s": "scaled size Σ/L²",
    "a": "scaled size u²s = x²Σ",
    "p": "scaled polarization P/L^(3/2) from the flat start",
    "sandpile": "scaled number of topplings in Dhar's sandpile on L − 2 sites",
    "sandpile_L": "sites of the sandpile, plus 2",
    "sandpile_above": "whether the sandpile's scaled size exceeds the probe",
    "phi": "scaling function Φ(u)",
    "psi": "scaling function Ψ(v), a heuristic backed by numbers",
    "probe_s": "s at the probes' u",
    "s_above": "whether s exceeds the probe",
    "a_above": "whether a exceeds the probe, at u = √L",
    "S_scaled": "S√(12/L)",
    "F_scaled": "(F_th − λ(1 − η)/2) √(12L)/(λη)",
    "S_power": "powers of S√(12/L)",
    "F_power": "powers of (F_th − λ(1 − η)/2) √(12L)/(λη)",
    "p_power": "powers of the scaled polarization P/L^(3/2) from the flat start",
    "v_common": "scaled distance to threshold, x√L, common to all sizes",
    "omega_below": "whether ω at site 0 is below this quantile of the uniform law",
    "quantile": "quantile of the uniform law",
    "asymmetry": "change in a moment of z⁺ when two sites trade places, times 12",
    "moment": "which moment of z⁺: 0 for z², 1 for the product with z_0",
    "strain_covariance": "covariance of the strains times √(12/L)",
    "nu": "fitted exponent ν in ξ ~ x^(−ν)",
    "zeta": "fitted exponent of L in Σ(0) from m⁻, or in P(0) from flat",
    "growth": "fitted exponent of L in the number of states",
    "memory_trials": "number of closed force loops in which the state changed",
    "memory_failures": "number of closed force loops that did not return to their state",
    "n_capped": "number of searches that stopped at max_states",
}

_SUFFIXES = {
    "_mean": "mean of {}",
    "_stderr": "standard error of {}",
    "_batch": "mean within a batch of {}",
    "_exact": "exact finite-L mean of {}",
    "_limit": "L → ∞ limit of {}",
    "_theory": "predicted {}",
    "_asymptote": "u → ∞ form of {}",
    "_count": "histogram of {}",
    "_density": "probability density of {}",
    "_edges": "bin edges of {}",
}


def long_name(name: str) -> str:
    """
    >>> long_name("n_avalanches_stderr")
    'standard error of number of avalanches'
    """
    if name not in LONG_NAMES:
        for suffix, phrase in _SUFFIXES.items():
            if name.endswith(suffix):
                return phrase.format(long_name(name.removesuffix(suffix)))
    return LONG_NAMES[name]


def described(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset, with a `long_name` on everything in it."""
    for name, variable in dataset.variables.items():
        variable.attrs.setdefault("long_name", long_name(str(name)))
    return dataset
