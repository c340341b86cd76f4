"""The physical parameters, with their limits. Python calls and configs share these types."""

import json
import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from cdwsim.inputs.validation import Strict, fault
from cdwsim.inputs.values import AnyCase, Real, Whole

MAX_L = 2**26  # of a ring that holds phases
MAX_REALIZATIONS = 10**12
MAX_STATES = 10**6  # the default cap on the search for hysteresis states
MIN_HYSTERESIS_LAM = 4 / 3  # where η = 1/3
OVERSHOOT = "must be above 4/3, or a jump can overshoot the next well"

Size = Annotated[Whole, Field(ge=3)]
Seed = Annotated[Whole, Field(ge=0, le=2**63 - 1)]
Index = Annotated[Whole, Field(ge=0, le=MAX_REALIZATIONS)]
Count = Annotated[Whole, Field(ge=1, le=MAX_REALIZATIONS)]
Start = Annotated[Literal["threshold", "flat"], AnyCase]


class Disorder(Strict):
    """The law of the phases.

    `width` is the length of the uniform law's interval, or the standard deviation of the normal
    before it is wrapped onto (−½, ½).
    """

    kind: Annotated[Literal["uniform", "wrapped_normal"], AnyCase] = "uniform"
    width: Annotated[Real, Field(ge=1e-6, le=10)] = 1.0

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        """A kind's name, or the JSON that a block's attributes hold."""
        if isinstance(data, str) and data.lstrip().startswith("{"):
            try:
                return json.loads(data)
            except ValueError:
                raise ValueError(f"must be a kind, a mapping or JSON, not {data!r}") from None
        return {"kind": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _width_fits(self) -> Self:
        if self.kind == "uniform" and self.width > 1:
            raise fault("width", f"a uniform law is at most 1 wide, not {self.width:g}")
        if self.kind == "wrapped_normal" and "width" not in self.model_fields_set:
            raise fault("width", "wrapped_normal needs a width, its standard deviation")
        return self

    @property
    def is_default(self) -> bool:
        """Whether the phases fill the whole circle evenly, as all of the theory assumes."""
        return self.kind == "uniform" and self.width == 1

    def __str__(self) -> str:
        return f"{self.kind.replace('_', ' ')} phases of width {self.width:g}"


class Model(Strict):
    """Which model, and its pinning strength λ. The toy model needs λ only to speak of forces."""

    model: Annotated[Literal["toy", "full"], AnyCase] = "toy"
    lam: Annotated[Real, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _full_has_lam(self) -> Self:
        if self.model == "full" and self.lam is None:
            raise fault("lam", "the full model needs its pinning strength, such as 10")
        return self


def eta(lam: float) -> float:
    """η = 2/(2 + λ + √(λ² + 4λ)), by which the full model's response falls from site to site."""
    return 1 / (1 + lam / 2 + math.sqrt(lam) * math.sqrt(1 + lam / 4))


def depinning_force(z_max: Any, lam: float) -> Any:
    """The force λ(½ − η z_max) that brings the highest site to its cusp; F_th for m⁺."""
    return lam * (0.5 - eta(lam) * z_max)
