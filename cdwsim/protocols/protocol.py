"""What every kind of sweep declares, and all that is derived from that.

A protocol is a subclass of `Protocol` in the `__init__.py` of its folder, and a sweep is an
instance of one. Planning reads only that file, so it imports nothing heavy. Beside it,
`compute.py` has:

    simulate(sweep, L, seed, span)      -> a block: the variables of these realizations
    tally(realizations, sweep, L)       -> sums over them, which `moments.add` joins
    summarise(totals, sweep, seed)      -> the sweep's dataset, from the totals of every L
    checks(dataset, sweep)              -> a verdict on each claim that the sweep covers
"""

import json
import math
from collections.abc import Iterator
from importlib import import_module
from types import ModuleType
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from cdwsim.inputs.functions import Function
from cdwsim.inputs.validation import Strict, fault
from cdwsim.inputs.values import Whole, in_a_path, whole
from cdwsim.protocols.declarations import NOMINAL_D, Costs, Curve, Figure, Finding, Trial
from cdwsim.samples.disorder import AnyDisorder, Uniform
from cdwsim.samples.names import stems_of
from cdwsim.samples.parameters import MAX_L, Count, Size, refusal_of_lattice

ANALYSIS = "read only after the blocks"  # annotates a key that is thereby no part of their path
Bins = Annotated[Whole, Field(ge=2, le=1000), ANALYSIS]
_BLOCK_SECONDS = 5  # at most, unless a sweep is so long that it would have too many blocks
_PATH_ORDER = ("protocol", "model", "lam", "method", "disorder")  # other keys follow, by name


class Spelled(NamedTuple):
    """Annotates a key that a path does not spell as `key=value`, or names even at its default."""

    template: str
    always: bool = False


class Protocol(Strict):
    """Its fields are the keys of a sweep. Each one shapes the blocks unless it is `ANALYSIS`.

    The values that `protocol`, `dim`, `model` and `method` allow say which sweeps are its own.
    """

    engine_version: ClassVar[
        int
    ]  # part of a block's path: raise it with any change to a block's bits
    limits: ClassVar[str] = ""  # the reason given to those who ask for it with the wrong keys
    lacks: ClassVar[
        dict[str, str]
    ] = {}  # keys of other protocols, with the reason that it has none
    max_L: ClassVar[int] = MAX_L
    segment: ClassVar[int] = 2**13  # realizations that are summed at once; it decides the rounding
    variables: ClassVar[dict[str, str]] = {}  # the meaning of those that are its own
    # Those of `samples.names` from which its dataset derives others, such as `Sigma_mean`:
    borrowed: ClassVar[tuple[str, ...]] = ("Sigma", "P", "p", "F_th", "z_max", "duration")
    unreduced: ClassVar[tuple[str, ...]] = ()  # variables of a block that `tally` has no use for
    figures: ClassVar[tuple[Figure, ...]] = ()
    findings: ClassVar[tuple[Finding, ...]] = ()
    compared: ClassVar[tuple[Curve, ...]] = ()
    headline: ClassVar[str] = "Sigma"  # the variable whose greatest value `plan --error` goes by
    claims_need_uniform: ClassVar[bool] = True  # if so, other disorder gets no checks

    protocol: str
    model: Literal["toy"] = "toy"
    method: Literal["ring"] = "ring"
    disorder: Annotated[AnyDisorder, Spelled("{}")] = Uniform()
    realizations: Annotated[dict[Size, Count], Field(min_length=1, max_length=100), ANALYSIS]
    block_size: Annotated[Annotated[Whole, Field(ge=1, le=2**20)] | None, ANALYSIS] = None

    _trial: Trial = PrivateAttr(Trial({}, {}, {}))

    def costs(self, L: int) -> Costs:
        raise NotImplementedError

    def remarks(self) -> list[str]:
        """What sets its data apart from the toy model's rings with uniform phases."""
        remarks = [f"{self.dimension} dimensions"] if self.dimension > 1 else []
        return remarks if self.disorder.is_default else [*remarks, str(self.disorder)]

    def draws(self, figure: Figure) -> bool:
        """Whether this sweep gets that one of its protocol's figures."""
        return True

    def drawn(self) -> list[Figure]:
        """Its figures, each with the caption that describes it for this sweep."""
        return [
            figure._replace(caption=f"{figure.caption} {figure.theory}".strip())
            if self.disorder.is_default and self.dimension in figure.theory_in
            else figure
            for figure in filter(self.draws, self.figures)
        ]

    def explanation(self) -> list[str]:
        """Paragraphs for the report, on a result that the paper does not have."""
        return []

    def found(self) -> tuple[Finding, ...]:
        return self.findings

    def curves(self) -> tuple[Curve, ...]:
        return self.compared

    def long_names(self) -> dict[str, str]:
        return self.variables

    def has_variable(self, name: str) -> bool:
        """Whether its dataset may have a variable or a dimension of this name."""
        own = {*self.long_names(), *(finding.variable for finding in self.findings)}
        if name in own or name in ("L", "batch", "batch_size", "n_realizations"):
            return True
        return any(stem in own or stem in self.borrowed for stem in stems_of(name))

    def warnings(self) -> list[str]:
        """Reasons to expect that a run will not give what the user wants."""
        count = sum(L**self.dimension * n for L, n in self.realizations.items())
        # Heights then differ by less than one jump, so the flat state is both thresholds at once.
        if 4 * self.dimension * self.disorder.spread(count) <= 1:
            return [f"{self.disorder} are too narrow for any avalanche. Raise the width"]
        return []

    def segment_at(self, L: int) -> int:
        return self.segment

    def refusal_of(self, L: int) -> str | None:
        if self.dimension > 1:
            return refusal_of_lattice(L, self.dimension)
        return f"L must be at most {self.max_L} here, not {L}" if self.max_L < L else None

    @field_validator("realizations", mode="wrap")
    @classmethod
    def _each_size_once(cls, typed: Any, validate: Any) -> dict[int, int]:
        counts, spellings = validate(typed), dict[int, Any]()
        for key in typed:
            if (other := spellings.setdefault(whole(key), key)) != key:
                raise fault(key, f"is the same L as {other}. Keep one of the two")
        return dict(sorted(counts.items()))

    @model_validator(mode="after")
    def _sizes_fit(self) -> Self:
        if refusal := self.refusal_of(max(self.realizations)):
            raise fault("realizations", refusal)
        return self

    @property
    def dimension(self) -> int:
        """A protocol with no key `dim` is one of rings."""
        return getattr(self, "dim", 1)

    @property
    def code(self) -> ModuleType:
        return import_module(f"{type(self).__module__}.compute")

    @property
    def title(self) -> str:
        return ", ".join([f"{self.protocol} protocol", f"{self.model} model", *self.remarks()])

    @classmethod
    def physical_keys(cls) -> list[str]:
        keys = {key for key, field in cls.model_fields.items() if ANALYSIS not in field.metadata}
        return [key for key in _PATH_ORDER if key in keys] + sorted(keys - {*_PATH_ORDER})

    def physics(self) -> dict[str, Any]:
        """All that a realization depends on, beside the seed, L and its index."""
        return {key: getattr(self, key) for key in self.physical_keys()}

    def bare(self) -> "Protocol":
        """The sweep with only its physics, so that no other key can reach a stored block."""
        return type(self).model_construct(realizations={}, **self.physics()).after(self._trial)

    def functions(self) -> dict[str, Function]:
        """The user's own code in this sweep, by its key."""
        keys = {**dict(self), **{f"disorder.{key}": value for key, value in self.disorder}}
        return {key: value for key, value in keys.items() if isinstance(value, Function)}

    def storing(self, values: dict[int, float]) -> Self:
        """The sweep, knowing how many numbers a realization gives at each L."""
        return self.after(self._trial._replace(values=values))

    def after(self, trial: Trial) -> Self:
        """The sweep, knowing what a trial of its functions showed."""
        sweep = self.model_copy()
        sweep._trial = trial
        return sweep

    def folder(self) -> str:
        """Where its blocks are. Sweeps share a folder exactly if they have the same physics."""
        words = [self.protocol, self.model]
        for key, value in list(self.physics().items())[len(words) :]:
            field = type(self).model_fields[key]
            spellings = (mark for mark in field.metadata if isinstance(mark, Spelled))
            template, always = next(spellings, Spelled(f"{key}={{}}"))
            if (
                always
                or value != field.get_default(call_default_factory=True)
                or getattr(value, "engine_version", 1) > 1
            ):
                words.append(template.format(in_a_path(value)))
        return f"{'-'.join(words)}/engine{self.engine_version}"

    def settings(self) -> dict[str, Any]:
        """The keys that the sweep's dataset depends on, as plain data."""
        return self.model_dump(mode="json", exclude={"block_size"}, exclude_none=True)

    def provenance(self, seed: int) -> dict[str, Any]:
        """Attributes that name the realizations, in a form that `simulate` takes back."""
        keys = [*self.physical_keys(), "lam"]  # which scales the forces even where it is no physics
        return {
            key: json.dumps(value, separators=(",", ":"))
            if isinstance(value, dict | list)
            else value
            for key, value in self.settings().items()
            if key in keys
        } | {"seed": seed, "engine_version": self.engine_version}

    def seconds(self, L: int) -> float:
        """A rough cost of one realization."""
        time = (
            self.costs(L).time + self.disorder.cost(L**self.dimension) + self._trial.time.get(L, 0)
        )
        return time * NOMINAL_D

    def block_size_at(self, L: int, lifetime: float = math.inf) -> int:
        """By default a power of 2 that lasts a few seconds, and more in long sweeps.

        It is at most one segment, which a worker has to hold in memory anyway, and lasts at most an
        eighth of a worker's `lifetime`, since the block at hand is lost when a worker retires.
        """
        if self.block_size:
            return self.block_size
        wanted = max(_BLOCK_SECONDS / self.seconds(L), self.realizations[L] / 2000)
        wanted = max(min(wanted, lifetime / 8 / self.seconds(L)), 1)
        return min(2 ** math.floor(math.log2(wanted)), self.segment_at(L))

    def segments(self, L: int) -> Iterator[range]:
        """The runs of realizations that are summed at once.

        They do not depend on the blocks, and their sums are added in order, so a dataset has the
        same bits for any block size and any number of workers.
        """
        n, length = self.realizations[L], self.segment_at(L)
        return (range(first, min(first + length, n)) for first in range(0, n, length))


def require_uniform_phases(sweep: Protocol) -> Protocol:
    """The validator of a method that draws from an exact law."""
    if not sweep.disorder.is_default:
        raise fault("method", sweep.limits)
    return sweep
