"""The outputs of a user's function, which must be of one kind wherever they share a dataset."""

from typing import Any

from cdwsim.errors import FunctionError
from cdwsim.protocols.protocol import Protocol

Outputs = dict[str, int]  # the number of axes that each name has in one realization


def outputs_in(block: Any) -> Outputs:
    return {str(name): block[name].ndim - 1 for name in sorted(block)}


def _kind(n_axes: int | None) -> str:
    kinds = {None: "missing", 0: "a number", 1: "an array with 1 axis"}
    return kinds.get(n_axes, f"an array with {n_axes} axes")


def require_same_kinds(sweep: Protocol, found: dict[str, Outputs], may_lack: bool = False) -> None:
    """Refuse a name that has more axes at one place than at another, or is missing at some.

    `found` has the outputs at each place, such as "L = 8".
    """
    for name in sorted({name for outputs in found.values() for name in outputs}):
        places = {own.get(name): at for at, own in found.items() if name in own or not may_lack}
        if len(places) > 1:
            kinds = ", but ".join(f"{_kind(n_axes)} at {at}" for n_axes, at in places.items())
            functions = " or ".join(map(str, sweep.functions().values()))
            cure = "Return it in one form everywhere, and mask it where it is undefined"
            raise FunctionError(f"{functions}: {name!r} is {kinds}. {cure}")
