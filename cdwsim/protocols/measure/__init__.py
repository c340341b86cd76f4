"""A user's own function of the phases, on every realization."""

import math
import re
from typing import Annotated, Literal

from pydantic import Field

from cdwsim.inputs.functions import UserFunction
from cdwsim.inputs.values import in_a_path
from cdwsim.protocols.declarations import Costs, Curve, Figure, Finding
from cdwsim.protocols.protocol import Protocol, Spelled
from cdwsim.samples.own import Parameters, Version

_MOST_VALUES = 2**22  # in a segment, unless that would be less than one round of the batches
MOST_AXES = 4
_CAPTIONS = {
    False: "Its mean against L. A line, if there is one, is the power of L that fits the three "
    "largest sizes best.",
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
    "_exponent": "fitted power of L in the mean of {}",
    "_histogram": "number of realizations in each bin of {}",
    "_density": "probability density of {}",
    "_density_error": "standard error of the probability density of {}",
    "_edges": "bin edges of {}",
    "_bin": "bin of {}",
    "_edge": "edge of a bin of {}",
}


def index_of(name: str, axis: int) -> str:
    """The dimension along one axis of an array that the function returns."""
    return f"{name}_index{axis + 1 if axis else ''}"


def plain_text(text: str) -> str:
    """The text, such that matplotlib does not take any of it for a formula."""
    return text.replace("$", r"\$")


def file_of(name: str) -> str:
    """The name of an observable's figure: its own, if every file system takes that."""
    return name if re.fullmatch(r"(?!scan$)[A-Za-z]\w*", name, re.ASCII) else in_a_path([name])[1:]


class Measure(Protocol):
    protocol: Literal["measure"]
    dim: Literal[1, 2, 3, 4] = 1
    function: Annotated[UserFunction, Spelled("{}")]
    parameters: Parameters = Field(default_factory=dict)
    version: Version = None

    engine_version = 1
    headline = ""  # all of them
    borrowed = ()
    claims_need_uniform = False

    def costs(self, L: int) -> Costs:
        size = 8 * self._trial.values.get(L, 1)  # the trial has the time of the function itself
        return Costs(time=5 * size + 500, disk=size, row=size, kernel=100 * L**self.dim)

    def segment_at(self, L: int) -> int:
        rows = _MOST_VALUES / self._trial.values.get(L, 1)
        return 2 ** min(max(math.floor(math.log2(rows)), 6), 16)

    def remarks(self) -> list[str]:
        return [f"measured by {self.function}", *super().remarks()]

    def warnings(self) -> list[str]:
        return []  # the function may have no use for avalanches

    def drawn(self) -> list[Figure]:
        drawer, figures = "cdwsim.figures.measure", []
        for name, is_array in self._trial.outputs.items():
            mean = Figure(
                f"{drawer}:observable",
                name,
                _CAPTIONS[is_array],
                file=file_of(name),
                arguments=(name,),
            )
            figures.append(mean)
            if not is_array:
                title, file = f"The distribution of {name}", f"{mean.file}-distribution"
                figures.append(
                    Figure(
                        f"{drawer}:distribution",
                        title,
                        _OF_DISTRIBUTION,
                        file=file,
                        arguments=(name,),
                    )
                )
        return figures

    def found(self) -> tuple[Finding, ...]:
        numbers = (name for name, is_array in self._trial.outputs.items() if not is_array)
        return tuple(
            Finding(f"{n}_exponent", f"power of L in {n}", "", file_of(n)) for n in numbers
        )

    def curves(self) -> tuple[Curve, ...]:
        return tuple(
            Curve(name, plain_text(name), *([f"{name}_index", "index"] if is_array else []))
            for name, is_array in self._trial.outputs.items()
        )

    def long_names(self) -> dict[str, str]:
        names: dict[str, str] = {}
        for name in self._trial.outputs:
            # Not the bare name, which may be one of ours, such as L.
            names |= {name + end: meaning.format(name) for end, meaning in _MEANINGS.items()}
            names |= {index_of(name, axis): f"place in {name}" for axis in range(MOST_AXES)}
        return names
