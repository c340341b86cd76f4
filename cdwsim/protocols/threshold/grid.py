"""The values of u = xL at which a sweep's means are taken."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from cdwsim.inputs.validation import Strict, fault
from cdwsim.inputs.values import Real, Whole

U = Annotated[Real, Field(ge=1e-9, le=1e10)]


class Grid(Strict):
    """The values of u are a list, or a logarithmic range that by default ends at the largest L."""

    min: U = 0.01
    max: U | None = None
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
        """Return the values, which rise and always start from 0."""
        steps = self.per_decade * math.log10((self.max or largest_L) / self.min)
        ladder = (
            self.min * 10 ** (k / self.per_decade) for k in range(math.floor(steps + 1e-9) + 1)
        )
        return sorted({0.0, *(self.points or (float(f"{u:.12g}") for u in ladder))})
