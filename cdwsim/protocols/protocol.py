"""A sweep's keys, and which of them go together."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from cdwsim.inputs.validation import Strict, fault
from cdwsim.inputs.values import AnyCase, Real, Whole, whole
from cdwsim.protocols.registry import KINDS, NOMINAL_D, Kind, disorder_cost
from cdwsim.samples.parameters import (
    MAX_STATES,
    MIN_HYSTERESIS_LAM,
    OVERSHOOT,
    Count,
    Disorder,
    Model,
    Size,
)

MAX_SIZES = 100
MAX_BLOCK_SIZE = 2**20
DEFAULT_LAM = 10.0  # for the forces of a toy-model sweep that names no λ

_OPTIONAL = {key for kind in KINDS.values() for key in kind.keys}
_U = Annotated[Real, Field(ge=1e-9, le=1e10)]


class Options(Model):
    """All that determines a realization, beside the seed, L and its index."""

    protocol: Annotated[Literal["threshold", "flat", "statics", "hysteresis"], AnyCase]
    method: Annotated[Literal["ring", "records"], AnyCase] = "ring"
    disorder: Disorder = Disorder()
    max_states: Annotated[Whole, Field(ge=1, le=10**8)] = MAX_STATES

    @model_validator(mode="after")
    def _options_go_together(self) -> Self:
        if self.method == "records":
            law = "records are drawn from a law that holds only for"
            if self.protocol != "threshold":
                raise fault("method", f"{law} the threshold protocol")
            if self.model != "toy":
                raise fault("method", f"{law} the toy model")
            if not self.disorder.is_default:
                raise fault("method", f"{law} uniform phases of width 1")
        if self.model == "full" and self.protocol not in ("threshold", "flat"):
            raise fault(
                "model", f"{self.protocol} rests on closed forms that only the toy model has"
            )
        for key, field in type(self).model_fields.items():
            if key in _OPTIONAL - set(self.kind.keys) and getattr(self, key) != field.default:
                cure = "Add model: full, or remove it" if key == "lam" else "Remove it"
                raise fault(
                    key,
                    f"has no effect on the {self.model} model's {self.protocol} protocol. {cure}",
                )
        if self.protocol == "hysteresis" and self.pinning <= MIN_HYSTERESIS_LAM:
            raise fault("lam", OVERSHOOT)
        return self

    @property
    def kind_name(self) -> str:
        if self.model == "full":
            return "full"
        return "records" if self.method == "records" else self.protocol

    @property
    def kind(self) -> Kind:
        return KINDS[self.kind_name]

    @property
    def pinning(self) -> float:
        return self.lam or DEFAULT_LAM

    @property
    def title(self) -> str:
        words = [f"{self.protocol} protocol", f"{self.model} model"]
        if self.model == "full":
            words.append(f"λ = {self.pinning:g}")
        if self.method == "records":
            words.append("records drawn from their exact law, with no ring")
        if not self.disorder.is_default:
            words.append(str(self.disorder))
        return ", ".join(words)

    def check_size(self, L: int, key: str) -> None:
        if self.kind.max_L < L:
            hint = "; method: records goes up to 2^31" * (self.kind_name == "threshold")
            raise fault(key, f"L must be at most {self.kind.max_L} here, not {L}{hint}")

    def physics(self) -> "Options":
        """All that a stored block depends on: no option that only the analysis reads."""
        ignored = {"lam"} if self.model == "toy" else set()
        return Options(**self.model_dump(include=Options.model_fields.keys() - ignored))

    def seconds(self, L: int) -> float:
        """A rough cost of one realization."""
        return (self.kind.cost(L, self.pinning) + disorder_cost(self.disorder) * L) * NOMINAL_D


class Grid(Strict):
    """Values of u: a list of `points`, or a logarithmic range, by default up to the largest L."""

    min: _U = 0.01
    max: _U | None = None
    per_decade: Annotated[Whole, Field(ge=1, le=50)] = 8
    points: Annotated[
        tuple[Annotated[Real, Field(ge=0, le=1e10)], ...], Field(max_length=1000)
    ] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, data: Any) -> Any:
        return {"points": data} if isinstance(data, list | tuple) else data

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.max is not None and self.max <= self.min:
            raise fault("max", f"must be above min, which is {self.min:g}")
        if self.points and (self.min, self.max, self.per_decade) != (0.01, None, 8):
            raise fault("points", "give either points or a range, not both")
        return self

    def values(self, largest_L: int) -> list[float]:
        """Rising, and always from 0."""
        steps = self.per_decade * math.log10((self.max or largest_L) / self.min)
        ladder = (
            self.min * 10 ** (k / self.per_decade) for k in range(math.floor(steps + 1e-9) + 1)
        )
        return sorted({0.0, *(self.points or (float(f"{u:.12g}") for u in ladder))})


class Sweep(Options):
    """One entry under `sweeps`."""

    realizations: Annotated[dict[Size, Count], Field(min_length=1, max_length=MAX_SIZES)]
    block_size: Annotated[Whole, Field(ge=1, le=MAX_BLOCK_SIZE)] | None = None
    u: Grid = Grid()
    histogram_u: Annotated[tuple[_U, ...], Field(min_length=1, max_length=6)] = (20.0, 50.0, 200.0)
    bins: Annotated[Whole, Field(ge=2, le=1000)] = 32

    @field_validator("realizations", mode="wrap")
    @classmethod
    def _each_size_once(cls, typed: Any, validate: Any) -> dict[int, int]:
        counts, spellings = validate(typed), dict[int, Any]()
        for key in typed:
            if (other := spellings.setdefault(whole(key), key)) != key:
                raise fault(key, f"is the same L as {other}. Keep one of the two")
        return dict(sorted(counts.items()))

    @field_validator("histogram_u")
    @classmethod
    def _rising(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(values)))

    @model_validator(mode="after")
    def _sizes_fit(self) -> Self:
        self.check_size(max(self.realizations), "realizations")
        return self

    @property
    def u_grid(self) -> list[float]:
        return self.u.values(max(self.realizations))

    def block_size_at(self, L: int, lifetime: float = math.inf) -> int:
        """By default a power of 2 that lasts a few seconds, and more in long sweeps.

        It is at most one segment, which a worker has to hold in memory anyway, and lasts at most an
        eighth of a worker's `lifetime`, since the block at hand is lost when a worker retires.
        """
        if self.block_size:
            return self.block_size
        wanted = max(4 / self.seconds(L), self.realizations[L] / 2000)
        wanted = max(min(wanted, lifetime / 8 / self.seconds(L)), 1)
        return min(2 ** math.floor(math.log2(wanted)), self.kind.segment)

    def segments(self, L: int) -> Iterator[range]:
        """The runs of realizations that are summed at once.

        They do not depend on the blocks, and their sums are added in order, so a dataset has the
        same bits for any block size and any number of workers.
        """
        n, length = self.realizations[L], self.kind.segment
        return (range(first, min(first + length, n)) for first in range(0, n, length))

    def settings(self) -> dict[str, Any]:
        """The keys that the sweep's dataset depends on, as plain data."""
        unused = _OPTIONAL - set(self.kind.keys)
        return self.model_dump(mode="json", exclude={"block_size", *unused}, exclude_none=True)
