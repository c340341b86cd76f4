"""The laws of the phases. Each is declared here, and has its kernel in `engine.randomness`."""

import json
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, SerializeAsAny, field_validator

from cdwsim.inputs.functions.function import UserFunction
from cdwsim.inputs.validation import Strict, fault, suggestion
from cdwsim.inputs.values import Real, in_a_path, plain, word
from cdwsim.samples.own import Parameters, Version

Width = Annotated[Real, Field(ge=1e-6, le=10)]


class Disorder(Strict):
    """This is a law of the phases.

    Its fields are its keys in a config, and all of them are part of a block's path.
    """

    engine_version: ClassVar[int] = 1  # raise it with any change to the phases that the law gives

    kind: str

    @property
    def is_default(self) -> bool:
        """Tell whether the phases fill the whole circle evenly, as all of the theory assumes."""
        return False

    def cost(self, sites: int) -> float:
        """Estimate what it adds to the time of a realization, in D."""
        raise NotImplementedError

    @property
    def path_word(self) -> str:
        values = "_".join(in_a_path(value) for key, value in self if key != "kind")
        return self.kind + values + (f"v{self.engine_version}" if self.engine_version > 1 else "")


class Uniform(Disorder):
    """The phases are uniform on an interval of this `width` round 0."""

    kind: Literal["uniform"] = "uniform"
    width: Width = 1.0

    @field_validator("width")
    @classmethod
    def _fits_the_circle(cls, width: float) -> float:
        if width > 1:
            raise ValueError(f"a uniform law is at most 1 wide, not {width:g}")
        return width

    @property
    def is_default(self) -> bool:
        return self.width == 1

    def cost(self, sites: int) -> float:
        # The kernels look first among the few ω near ±½. A narrow law makes them look again.
        return sites * (0 if self.is_default else 0.6 if self.width >= 0.4 else 3.5)

    def __str__(self) -> str:
        return f"uniform phases of width {self.width:g}"


class WrappedNormal(Disorder):
    """The phases are normal with standard deviation `width`, wrapped onto (−½, ½)."""

    kind: Literal["wrapped_normal"]
    width: Width

    def cost(self, sites: int) -> float:
        return 6.5 * sites

    def __str__(self) -> str:
        return f"wrapped normal phases of width {self.width:g}"


class Custom(Disorder):
    """The phases are what a user's function makes of the realization's uniform phases."""

    kind: Literal["custom"]
    function: UserFunction
    parameters: Parameters = Field(default_factory=dict)
    version: Version = None

    def cost(self, sites: int) -> float:
        return 60 * sites + 60_000  # beside the function itself, which a trial times

    @property
    def path_word(self) -> str:
        rest = in_a_path([self.parameters, self.version, self.engine_version])
        return f"custom={self.function.path_word}{rest}"

    def __str__(self) -> str:
        return f"phases from {self.function}"


LAWS: dict[str, type[Disorder]] = {
    "uniform": Uniform,
    "wrapped_normal": WrappedNormal,
    "custom": Custom,
}


def _law_from(data: Any) -> Any:
    """Make a law from its keys, from the name of its kind, or from JSON."""
    if isinstance(data, str):
        try:
            data = json.loads(data) if data.lstrip().startswith("{") else {"kind": data}
        except ValueError:
            raise ValueError(f"must be a kind, a mapping or JSON, not {data!r}") from None
    if not isinstance(data, dict):
        return data
    kind = word(str(plain(data.get("kind")) or "uniform"))
    if kind not in LAWS:
        raise fault("kind", f"unknown value {data['kind']!r}. {suggestion(kind, LAWS)}")
    for key, field in LAWS[kind].model_fields.items():
        if key != "kind" and field.is_required() and data.get(key) is None:
            raise fault(key, f"{kind} needs a {key}")
    return LAWS[kind].model_validate(data | {"kind": kind})


AnyDisorder = Annotated[SerializeAsAny[Disorder], BeforeValidator(_law_from)]
