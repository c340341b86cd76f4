"""The methods of a run, in paragraphs that can go into a paper, and the works that they cite."""

import re
import textwrap
from collections.abc import Collection, Mapping, Sequence

import cdwsim
from cdwsim.analysis.moments import N_BATCHES
from cdwsim.protocols.protocol import Protocol
from cdwsim.report.findings import Result
from cdwsim.report.formulas import as_latex
from cdwsim.sweeps.conditions import conditions_of, listed

_SAID = {"protocol", "model", "dim", "method", "disorder", "lam", "stiffness", "T", "version"}
_MODEL = (
    "We simulated the charge-density-wave model of Kaspar and Mungan [1, 2] with cdwsim {version} "
    "[3]. Particles on a ring or a lattice of side L, with periodic boundaries, are joined to "
    "their neighbours by springs. Each lies in a periodic potential of parabolic wells, which has "
    "the strength λ and is shifted by a random phase. The toy model is the limit of large λ. All "
    "random numbers came from the seed {seed}."
)
_ERRORS = (
    "Means are over independent realizations of the phases, and errors are one standard error. "
    "Fits across sizes are by weighted least squares. Where an estimate combines several means of "
    f"the same realizations, its error comes from a jackknife over {N_BATCHES} batches of them."
)
_COLLAPSE = (
    " A collapse minimises the measure of Houdayer and Hartmann [4], and its errors come from "
    "refits to batches drawn with replacement."
)
_WORKS = {  # in the order of their numbers
    "kaspar2013letter": """@article{kaspar2013letter,
  author = {Kaspar, David C. and Mungan, Muhittin},
  title = {Subthreshold behavior and avalanches in an exactly solvable charge density wave system},
  journal = {EPL}, volume = {103}, pages = {46002}, year = {2013}
}""",
    "kaspar2013exact": """@misc{kaspar2013exact,
  author = {Kaspar, David C. and Mungan, Muhittin},
  title = {Exact results for a toy model exhibiting dynamic criticality},
  year = {2013}, eprint = {1311.5975}, archivePrefix = {arXiv}, note = {arXiv:1311.5975}
}""",
    "cdwsim": f"""@misc{{cdwsim,
  key = {{cdwsim}}, title = {{cdwsim}}, note = {{Software, version {cdwsim.__version__}}}
}}""",
    "houdayer2004": """@article{houdayer2004,
  author = {Houdayer, J. and Hartmann, A. K.},
  journal = {Phys. Rev. B}, volume = {70}, pages = {014418}, year = {2004}
}""",
}


def _samples(realizations: Mapping[int, int]) -> str:
    counts, sizes = {*realizations.values()}, listed(map(str, realizations))
    if len(counts) == 1:
        return f"There were {counts.pop()} realizations at L = {sizes}."
    each = listed(f"{n} at L = {L}" for L, n in realizations.items())
    return f"The realizations numbered {each}."


def _other_keys(points: Sequence[Protocol]) -> str:
    """Spell the rest of what the realizations depend on, in the config's own words."""
    values: dict[str, list[str]] = {}
    for point in points:
        own = {key: value for key, value in point.physics().items() if value and key not in _SAID}
        parameters = own.pop("parameters", {})
        for key, value in [*own.items(), *parameters.items()]:
            values.setdefault(key, []).append(str(value))
    settings = [f"`{key}: {listed(spelled)}`" for key, spelled in values.items()]
    return f" Its other settings were {listed(settings)}." if settings else ""


def _of_sweep(points: Sequence[Protocol], results: list[Result]) -> str:
    first = points[0]
    text = f"We studied {conditions_of(points)}. {_samples(first.realizations)} "
    text += first.synopsis or f"The protocol was `{first.protocol}`."
    text += _other_keys(points)
    if len(points) > 1:
        text += " All the scanned values used the same random numbers for their disorder."
    ranges = [r.account.partition(";")[0].removeprefix("Fitted to ") for r in results if r.account]
    if ranges:
        text += f" {first.how_fitted} The fits used {listed(ranges, '; ')}."
    return " ".join(text.split())


def methods_of(
    sweeps: Mapping[str, Sequence[Protocol]], results: list[Result], seed: int
) -> list[str]:
    """Return the paragraphs: the model, each sweep, and the errors."""
    own = {name: [result for result in results if result.sweep == name] for name in sweeps}
    paragraphs = [_of_sweep(points, own[name]) for name, points in sweeps.items()]
    has_collapse = any("from a collapse" in paragraph for paragraph in paragraphs)
    model = _MODEL.format(version=cdwsim.__version__, seed=seed)
    return [model, *paragraphs, _ERRORS + _COLLAPSE * has_collapse]


def latex_and_bibtex(paragraphs: list[str], verbatim: Collection[str]) -> tuple[str, str]:
    """Return the methods for a paper in LaTeX, and the entries of the works that they cite."""
    keys, cited = list(_WORKS), []

    def citation(numbers: re.Match[str]) -> str:
        names = [keys[int(number) - 1] for number in numbers[1].split(",")]
        cited.extend(names)
        return rf"~\cite{{{','.join(names)}}}"

    latex = [as_latex(paragraph, verbatim) for paragraph in paragraphs]
    for k in (0, -1):  # the others may hold a user's brackets
        latex[k] = re.sub(r" \[([\d, ]+)\]", citation, latex[k])
    lines = (
        textwrap.fill(text, 90, break_long_words=False, break_on_hyphens=False) for text in latex
    )
    return "\n\n".join(lines), "\n\n".join(_WORKS[key] for key in cited)
