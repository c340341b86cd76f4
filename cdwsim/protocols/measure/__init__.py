"""A user's own function of the phases, on every realization."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field

from cdwsim.inputs.functions.function import UserFunction
from cdwsim.inputs.names import is_plain_word
from cdwsim.inputs.values import in_a_path
from cdwsim.protocols.declarations import Costs, Curve, Figure, Finding, Trial, plain_text
from cdwsim.protocols.keys import Spelled
from cdwsim.protocols.protocol import Protocol, from_keys
from cdwsim.samples.own import Parameters, Version

if TYPE_CHECKING:
    from xarray import Dataset

MOST_AXES = 4
_CAPTIONS = {
    False: "Its mean against L.",
    True: "Its mean at each place in the array, for every L.",
}
_OF_DISTRIBUTION = (
    "Its density over the realizations, for every L. Below: the same about its mean and in units "
    "of its spread, so that the shapes can be compared. Empty bins are only in the CSV."
)
_MEANINGS = {
    "_mean": "mean of {}",
    "_stderr": "standard error of {}",
    "_batch": "mean within a batch of {}",
    "_count": "number of realizations that define {}",
    "_defined": "number of realizations in a batch that define {}",
    "_exponent": "fitted power of L in the mean of {}",
    "_histogram": "number of realizations in each bin of {}",
    "_zeros": "number of realizations in which {} is exactly 0",
    "_density": "probability density of {}",
    "_density_error": "standard error of the probability density of {}",
    "_edges": "bin edges of {}",
    "_bin": "bin of {}",
    "_edge": "edge of a bin of {}",
}


def index_of(name: str, axis: int) -> str:
    """Return the dimension along one axis of an array that the function returns."""
    return f"{name}_index{axis + 1 if axis else ''}"


def file_of(name: str) -> str:
    """Return the name of an observable's figure: its own, if every file system takes that."""
    return name if is_plain_word(name) and name != "scan" else in_a_path([name])[1:]


def _figures_of(name: str, is_array: bool) -> Iterator[Figure]:
    drawers, file = "cdwsim.figures.measure", file_of(name)
    yield Figure(f"{drawers}:observable", name, _CAPTIONS[is_array], file=file, arguments=(name,))
    if not is_array:
        title, file = f"The distribution of {name}", f"{file}-distribution"
        yield Figure(
            f"{drawers}:distribution", title, _OF_DISTRIBUTION, file=file, arguments=(name,)
        )


class Measure(Protocol):
    dim: int = 1
    function: Annotated[UserFunction, Spelled("{}")]
    parameters: Parameters = Field(default_factory=dict)
    version: Version = None

    engine_version = 1
    synopsis = "The observables are computed from the phases of each sample, by a custom function."
    how_fitted = (
        "Each exponent is a power of L that is fitted to the means at the largest sizes, with no "
        "corrections."
    )
    segment = 2**16
    headline = ""  # a variable named Sigma would be the user's own
    borrowed = ()
    claims_need_uniform = False

    def costs(self, L: int) -> Costs:
        """The time of the function itself is no part of these. The trial measures that."""
        size = 8 * self.trial_result.values.get(L, 1)
        return Costs(time=5 * size + 500, disk=size, row=size, kernel=100 * L**self.dim)

    @property
    def title(self) -> str:
        return f"{super().title}, measured by {self.function}"

    def why_empty(self, dataset: "Dataset") -> str:
        return ""  # a variable named Sigma would be the user's own

    def restored_from(self, dataset: "Dataset") -> Self:
        return self.with_trial(Trial({}, {}, json.loads(dataset.attrs.get("observables", "{}"))))

    @from_keys
    def figures(self) -> tuple[Figure, ...]:
        outputs = self.trial_result.outputs.items()
        return tuple(figure for name, n_axes in outputs for figure in _figures_of(name, n_axes > 0))

    @from_keys
    def findings(self) -> tuple[Finding, ...]:
        numbers = (name for name, n_axes in self.trial_result.outputs.items() if not n_axes)
        return tuple(
            Finding(f"{n}_exponent", f"power of L in {n}", "", file_of(n)) for n in numbers
        )

    @from_keys
    def compared(self) -> tuple[Curve, ...]:
        return tuple(
            Curve(name, plain_text(name), *([f"{name}_index", "index"] if n_axes else []))
            for name, n_axes in self.trial_result.outputs.items()
        )

    @from_keys
    def variables(self) -> dict[str, str]:
        names: dict[str, str] = {}
        for name in self.trial_result.outputs:
            # Not the bare name, which may be one of ours, such as L.
            names |= {name + end: meaning.format(name) for end, meaning in _MEANINGS.items()}
            names |= {index_of(name, axis): f"place in {name}" for axis in range(MOST_AXES)}
        return names
