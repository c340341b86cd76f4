"""What each variable and coordinate means, for those that several kinds of Dataset share."""

from collections.abc import Iterator, Mapping

LONG_NAMES = {
    # coordinates
    "L": "number of sites",
    "realization": "index of the realization",
    "batch": "realization index mod 64",
    "site": "site of the ring",
    **{f"site_{axis}": f"place along axis {axis} of the lattice" for axis in range(4)},
    "step": "avalanches so far",
    "leg": "position in the sequence of forces",
    "x": "distance to threshold, (F_th − F)/(λη)",
    # one sample
    "alpha": "phase α",
    "m": "well number",
    "y": "position m + α + ỹ",
    "y_tilde": "well coordinate ỹ = ηz + F/λ",
    "z": "height z",
    "jumped": "whether the site jumped",
    "duration": "rounds of the wave that moves every site",
    "F": "driving force",
    "F_th": "threshold force",
    "X": "distance to threshold, max z − z⁺_max",
    "Sigma": "cumulative number of jumps Σ",
    "n_jumps": "cumulative number of jumps, up or down",
    "P": "polarization Σ/L",
    "j_L": "offset from k⁻ of the first site on the left that has not jumped",
    "j_R": "offset from k⁻ of the first site on the right that has not jumped",
    # blocks
    "z_max": "greatest height at threshold, z⁺_max",
    # datasets
    "n_realizations": "number of realizations",
    "batch_size": "number of realizations in the batch",
    "p": "scaled polarization P/L^(3/2) from the flat start",
    "nu": "fitted exponent ν in ξ ~ x^(−ν)",
    "zeta": "fitted exponent of L in Σ(0) from m⁻, or in P(0) from flat",
}

PULLED_NAMES = {
    "avalanche": "number of the avalanche in its period",
    "w": "position w of the spring's end",
    "size": "number of sites that jump in the avalanche",
    "duration": "rounds of the avalanche",
    "label": "avalanche in which the site jumps",
    "round": "round of its avalanche in which the site jumps, from 0",
    "room": "κ (m + α − w) over the sites and the period, which is λ/2 less the pinning force",
}
SLIDING_NAMES = {
    "f": "force in excess of threshold",
    "velocity": "jumps of a site in a round",
    "velocity_low": "lower bound on the velocity",
    "velocity_high": "upper bound on the velocity",
    "cycle_found": "whether the cycle was found within max_rounds",
    "cycle_rounds": "rounds of the cycle, or 0 if it was not found",
    "cycle_jumps": "jumps of each site in the cycle, or 0 if it was not found",
}
SYMBOLS = {"lam": "λ"}  # how a label shows a key

SUFFIXES = {
    "_mean": "mean of {}",
    "_stderr": "standard error of {}",
    "_batch": "mean within a batch of {}",
    "_defined": "number of realizations in a batch that define {}",
    "_exact": "exact finite-L mean of {}",
    "_local": "{}, between this size and the one before",
    "_limit": "L → ∞ limit of {}",
    "_theory": "predicted {}",
    "_asymptote": "u → ∞ form of {}",
    "_count": "histogram of {}",
    "_density": "probability density of {}",
    "_edges": "bin edges of {}",
    "_chi2": "χ² of the fit behind the {}",
    "_dof": "degrees of freedom of the fit behind the {}",
    "_shift": "change, when the first point is dropped, of the {}",
    "_shift_error": "standard error of the change, when the first point is dropped, of the {}",
    "_systematic": "part of the error, due to the unknown form of the correction, of the {}",
    "_used": "whether the point is in the fit behind the {}",
    "_label": "label of the {}",
    "_curve": "fitted curve behind the {}",
}


def long_name(name: str, names: Mapping[str, str] = LONG_NAMES) -> str:
    """Say what a variable means, from its stem and its suffixes.

    >>> long_name("z_max_stderr")
    'standard error of greatest height at threshold, z⁺_max'
    """
    if name not in names:
        for suffix, phrase in SUFFIXES.items():
            if name.endswith(suffix):
                return phrase.format(long_name(name.removesuffix(suffix), names))
    return names[name]


def stems_of(name: str) -> Iterator[str]:
    """Yield the names from which this one may be derived. A histogram's dimensions are derived too.

    >>> list(stems_of("z_max_limit_stderr"))
    ['z_max_limit', 'z_max']
    """
    for suffix in (*SUFFIXES, "_bin", "_edge"):
        if name.endswith(suffix):
            yield name.removesuffix(suffix)
            yield from stems_of(name.removesuffix(suffix))
