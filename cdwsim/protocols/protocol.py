"""What every kind of sweep declares, and what follows from that.

A protocol is a subclass of `Protocol` in the `__init__.py` of its folder, and a sweep is an
instance of one. Planning reads only that file, so it imports nothing heavy. Beside it,
`compute.py` has:

    simulate(sweep, L, seed, span)      -> a block: the variables of these realizations
    tally(realizations, sweep, L)       -> sums over them, which `moments.add` joins
    summarise(totals, sweep, seed)      -> the sweep's dataset, from the totals of every L
    checks(dataset, sweep)              -> a verdict on each claim that the sweep covers

If it has results that need a scan of one key, such as an exponent of that key, it also has

    summarise_scan(dataset, sweep, key) -> the scan's dataset, with those results added
"""

import json
from collections.abc import Callable, Container
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeVar, cast

from pydantic import Field, InstanceOf, field_validator, model_validator

from cdwsim.inputs.functions.function import Function
from cdwsim.inputs.validation import Strict, fault
from cdwsim.inputs.values import Whole, in_a_path, whole
from cdwsim.protocols.declarations import NOMINAL_D, Costs, Curve, Figure, Finding, Trial
from cdwsim.protocols.keys import ANALYSIS, RECORDED, UNSCANNED, Method, Spelled, in_path_order
from cdwsim.samples.disorder import AnyDisorder, Uniform
from cdwsim.samples.names import stems_of
from cdwsim.samples.parameters import MAX_L, Count, Size, refusal_of_lattice

if TYPE_CHECKING:
    from xarray import Dataset

Declared = TypeVar("Declared")


def from_keys(method: Callable[[Any], Declared]) -> Declared:
    """Make a declaration that depends on the keys. It is a property, typed as its value."""
    return cast(Declared, property(method))


class Protocol(Strict):
    """A protocol's fields are the keys of a sweep, and its class variables are its declarations.

    Each key shapes the blocks unless it is marked `ANALYSIS`, and a list of values scans it unless
    it is marked `UNSCANNED`. The table in `registry.py` says which values of `protocol`, `dim`,
    `model` and `method` are this protocol's. A declaration that depends on the keys is `from_keys`.
    """

    # It is part of a block's path, so raise it with any change to a block's bits.
    engine_version: ClassVar[int]
    max_L: ClassVar[int] = MAX_L
    limits: ClassVar[str] = ""  # the reason given to those who ask for it with the wrong keys
    refused_keys: ClassVar[dict[str, str]] = {}  # other protocols' keys, each with the reason

    # So many realizations are summed at once. It decides how the sums are rounded.
    segment: ClassVar[int] = 2**13
    # Blocks may differ in the length of this dimension. A short row repeats its last value.
    ragged: ClassVar[str] = ""
    n_arrays: ClassVar[int] = 8  # about so many in a block, with coordinates; `plan` counts files
    unreduced: ClassVar[tuple[str, ...]] = ()  # variables of a block that `tally` has no use for
    variables: ClassVar[dict[str, str]] = {}  # the meaning of each variable that is its own
    # Its dataset may derive variables, such as `Sigma_mean`, from these of `samples.names`.
    borrowed: ClassVar[tuple[str, ...]] = ("Sigma", "P", "p", "F_th", "z_max", "duration")
    # `plan --error` goes by this variable's greatest value. If a block has no such variable, it
    # goes by every mean that `tally` takes.
    headline: ClassVar[str] = "Sigma"

    synopsis: ClassVar[str] = ""  # a sentence for the report, on what is done with each sample
    how_fitted: ClassVar[str] = ""  # and one for its methods, on where its fitted numbers come from
    figures: ClassVar[tuple[Figure, ...]] = ()  # of which the first is the main one
    findings: ClassVar[tuple[Finding, ...]] = ()  # the rows of its table in the report
    compared: ClassVar[tuple[Curve, ...]] = ()  # the means that a scan sets side by side
    claims_need_uniform: ClassVar[bool] = True  # if so, other disorder gets no checks, unless
    has_universal_laws: ClassVar[bool] = False  # the scales of `universality.py` carry them over

    protocol: str
    model: str = "toy"
    method: Method = "ring"
    disorder: Annotated[AnyDisorder, Spelled("{}")] = Uniform()
    realizations: Annotated[
        dict[Size, Count], Field(min_length=1, max_length=100), ANALYSIS, UNSCANNED
    ]
    block_size: Annotated[Annotated[Whole, Field(ge=1, le=2**20)] | None, ANALYSIS, UNSCANNED] = (
        None
    )
    # This one field is no key. A run fills it in, before it plans the blocks.
    trial_result: Annotated[InstanceOf[Trial], ANALYSIS] = Field(Trial({}, {}, {}), exclude=True)

    # A protocol overrides these methods where it needs to. Only `costs` has no default.

    def costs(self, L: int) -> Costs:
        raise NotImplementedError

    def remarks(self) -> list[str]:
        """Say what sets its data apart from the toy model's rings with uniform phases.

        A figure's heading has each remark up to its first comma, and its caption has all of it.
        """
        remarks = [f"{self.dimension} dimensions"] if self.dimension > 1 else []
        return remarks if self.disorder.is_default else [*remarks, str(self.disorder)]

    def implied(self) -> dict[str, Any]:
        """Return the value in use of each key whose default is None, if it stands for one."""
        return {}

    def explanation(self) -> list[str]:
        """Give the report some paragraphs on a result that the paper does not have."""
        return []

    def warnings(self) -> list[str]:
        """Give any reasons to expect that a run will stop short of what the user wants."""
        return []

    def why_empty(self, dataset: "Dataset") -> str:
        """Say for the captions why this dataset's figures have nothing to show, if that is so."""
        is_still = "Sigma_mean" in dataset and not dataset.Sigma_mean.any()
        return "No ring of this sweep has an avalanche." if is_still else ""

    def refusal_of(self, L: int) -> str | None:
        """Say why it cannot run at this size, or return None if it can."""
        if self.dimension > 1:
            return refusal_of_lattice(L, self.dimension)
        return f"L must be at most {self.max_L} here, not {L}" if self.max_L < L else None

    def restored_from(self, dataset: "Dataset") -> Self:
        """Return the sweep with whatever its dataset records beyond the keys."""
        return self

    # The rest follows from the keys and the declarations.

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

    @model_validator(mode="after")
    def _exact_law_holds(self) -> Self:
        if self.is_drawn and not self.disorder.is_default:
            raise fault("method", self.limits)
        return self

    @property
    def is_drawn(self) -> bool:
        """Tell whether its method draws from an exact law, instead of making jumps."""
        return self.method in ("records", "trees", "forests")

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
    def key_names(cls) -> list[str]:
        return [key for key, field in cls.model_fields.items() if not field.exclude]

    @classmethod
    def physical_keys(cls) -> list[str]:
        fields = cls.model_fields.items()
        return in_path_order(key for key, field in fields if ANALYSIS not in field.metadata)

    def physics(self) -> dict[str, Any]:
        """Return all that a realization depends on, beside the seed, L and its index."""
        return {key: getattr(self, key) for key in self.physical_keys()}

    def physics_only(self) -> "Protocol":
        """Return the sweep with its other keys at their defaults, so that none reaches a block."""
        return type(self).model_construct(
            realizations={}, trial_result=self.trial_result, **self.physics()
        )

    def with_trial(self, trial: Trial) -> Self:
        return self.model_copy(update={"trial_result": trial})

    def functions(self) -> dict[str, Function]:
        """Return the user's own functions in this sweep, each under its key."""
        keys = {**dict(self), **{f"disorder.{key}": value for key, value in self.disorder}}
        return {key: value for key, value in keys.items() if isinstance(value, Function)}

    @property
    def has_users_variables(self) -> bool:
        """If a user's function is one of its own keys, only a trial can tell what a block holds."""
        return any(isinstance(value, Function) for _, value in self)

    def is_expected_here(self, finding: Finding) -> bool:
        """Tell whether the value that a finding expects holds for this sweep's disorder."""
        return self.disorder.is_default or finding.is_scaled

    def has_variable(self, name: str) -> bool:
        """Tell whether its dataset may have a variable or a dimension of this name."""
        own = self.variables
        if name in own or name in ("L", "batch", "batch_size", "n_realizations"):
            return True
        return any(stem in own or stem in self.borrowed for stem in stems_of(name))

    def folder(self) -> str:
        """Name the folder of its blocks. Sweeps share one exactly if they have the same physics."""
        words = [self.protocol, self.model]
        for key, value in list(self.physics().items())[len(words) :]:
            field = type(self).model_fields[key]
            spellings = (mark for mark in field.metadata if isinstance(mark, Spelled))
            template, always = next(spellings, Spelled(f"{key}={{}}"))
            is_default = value == field.get_default(call_default_factory=True)
            if always or not is_default or getattr(value, "engine_version", 1) > 1:
                words.append(template.format(in_a_path(value)))
        return f"{'-'.join(words)}/engine{self.engine_version}"

    def settings(self) -> dict[str, Any]:
        """Return the keys that the sweep's dataset depends on, as plain data."""
        return self.model_dump(mode="json", exclude={"block_size"}, exclude_none=True)

    def provenance(self, seed: int, also: Container[str] = ()) -> dict[str, Any]:
        """Return the realizations' keys, and `also` these, in a form that `simulate` takes."""
        attributes = {}
        for key, value in self.settings().items():
            marks = type(self).model_fields[key].metadata
            if ANALYSIS not in marks or RECORDED in marks or key in also:
                is_nested = isinstance(value, dict | list)
                attributes[key] = json.dumps(value, separators=(",", ":")) if is_nested else value
        return attributes | {"seed": seed, "engine_version": self.engine_version}

    def seconds(self, L: int) -> float:
        """Estimate the time of one realization."""
        of_phases = self.disorder.cost(L**self.dimension)
        return (self.costs(L).time + of_phases + self.trial_result.time.get(L, 0)) * NOMINAL_D
