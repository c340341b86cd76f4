"""The marks that a protocol can put on a key, with `Annotated`."""

from collections.abc import Iterable
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from cdwsim.inputs.values import Whole, plain
from cdwsim.samples.parameters import Lam

ANALYSIS = "read only after the blocks"  # so it is no part of their path
RECORDED = "an attribute of the results, although it is ANALYSIS"
UNSCANNED = "takes no list of values to scan"  # as befits a key that sets the dataset's shape

Bins = Annotated[Whole, Field(ge=2, le=1000), ANALYSIS, UNSCANNED]
ToyLam = Annotated[Lam | None, ANALYSIS, RECORDED]  # in the toy model, λ only scales the forces

_FIRST_IN_A_PATH = ("protocol", "model", "lam", "method", "disorder")  # stored blocks fix this


class Spelled(NamedTuple):
    """This marks a key that a path does not spell as `key=value`, or names even at its default."""

    template: str
    always: bool = False


Method = Annotated[str, Spelled("{}")]


def _one_or_many(value: Any) -> list[Any]:
    """Return the items of a list, a range or an array. Anything else is a single item."""
    value = plain(value)
    is_many = isinstance(value, Iterable) and not isinstance(value, str | dict)
    return list(value) if is_many else [value]


RISING_LIST = (  # for a tuple of numbers that one block has side by side, such as its forces
    BeforeValidator(_one_or_many),
    Field(min_length=1, max_length=1000),
    AfterValidator(lambda values: tuple(sorted(set(values)))),
)


def in_path_order(keys: Iterable[str]) -> list[str]:
    present = set(keys)
    first = [key for key in _FIRST_IN_A_PATH if key in present]
    return first + sorted(present.difference(first))
