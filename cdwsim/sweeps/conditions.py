"""The model, the samples and the disorder of a sweep, in words."""

from collections.abc import Iterable, Sequence

from cdwsim.protocols.protocol import Protocol


def listed(items: Iterable[str], comma: str = ", ") -> str:
    """Join the distinct items as a sentence would.

    >>> listed("aab"), listed("abc"), listed("ab", "; ")
    ('a and b', 'a, b and c', 'a; and b')
    """
    *first, last = dict.fromkeys(items)
    return f"{comma.join(first)}{comma.lstrip(',')}and {last}" if first else last


def _values_of(key: str, sweeps: Sequence[Protocol]) -> list[float]:
    """Return the values that a key has in use, among the sweeps that have one."""
    values = (sweep.implied().get(key, getattr(sweep, key, None)) for sweep in sweeps)
    return [value for value in values if value is not None]


def conditions_of(sweeps: Sequence[Protocol]) -> str:
    """Describe the points of one sweep, with every value that each of its main keys takes."""
    dimensions = sorted({sweep.dimension for sweep in sweeps})
    samples = ["rings"] * (1 in dimensions)
    if lattices := [str(dim) for dim in dimensions if dim > 1]:
        samples.append(f"lattices in {listed(lattices)} dimensions")
    model, lams = listed(sweep.model for sweep in sweeps), _values_of("lam", sweeps)
    pinning = f" at λ = {listed(f'{lam:g}' for lam in lams)}" if lams else " (strong pinning)"
    parts = [f"the {model} model{pinning} on {listed(samples)}"]
    parts.append(f"with {listed(str(sweep.disorder) for sweep in sweeps)}")
    if stiffnesses := _values_of("stiffness", sweeps):
        fractions = listed(f"1/{round(1 / stiffness)}" for stiffness in stiffnesses)
        parts.append(f"pulled by a spring of stiffness κ = {fractions}")
    if temperatures := _values_of("T", sweeps):
        parts.append(f"at T = {listed(f'{T:g}' for T in temperatures)}")
    if any(sweep.is_drawn for sweep in sweeps):
        parts.append("where the results are not simulated but drawn from their exact law")
    return ", ".join(parts)
