"""What every kind of sample can do. The public functions of one sample know nothing else of it."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.driving.schedule import Schedule, schedule_of
from cdwsim.engine.fixed import ONE, Floats, Ints
from cdwsim.engine.lattice.torus import laplacian
from cdwsim.samples.exact import exact_form, toy_heights
from cdwsim.samples.parameters import Model, depinning_force

TOY = Model.model_construct()  # which skips validation, and so keeps the import quick
History = dict[str, NDArray[Any]]
Beginning = Literal["threshold"] | Ints  # m⁻, which has shorter ways of its own, or any wells


def steps_of(X: NDArray[Any], sizes: Ints) -> History:
    """Return the history of avalanches that begin at these X. Those at one X make one step."""
    X, Sigma = np.concatenate([X, [0]]), np.concatenate([[0], np.cumsum(sizes)])
    is_first = np.concatenate([[True], X[1:] < X[:-1]])
    return {"X": X[is_first], "Sigma": Sigma[is_first]}


class Sample(ABC):
    """A sample holds its phases as α = shift + a part in [−½, ½), and heights in fixed point.

    The engine sees that part, and m + shift for the wells. A new model is a subclass, and a row in
    the table of `choice.py`. The methods that are not abstract are those of the toy model.
    """

    tie: ClassVar[int] = 0  # heights that are this close count as equal

    def __init__(self, alpha: Floats, model: Model = TOY) -> None:
        shift, self.curvature = exact_form(alpha)  # the curvature is Δ of the part
        self.shift: NDArray[Any] = shift.astype(np.int32 if np.abs(shift).max() > 100 else np.int8)
        self.alpha, self.shape, self.model = alpha, alpha.shape, model

    @property
    def attrs(self) -> dict[str, Any]:
        """Return what a result says of the model that made it."""
        lam = self.model.lam
        return {"model": self.model.model} | ({} if lam is None else {"lam": lam})

    def force_at_cusp(self, z: Floats | float) -> Any:
        """Return the force that brings a site of this height to its upper cusp. It needs λ."""
        assert self.model.lam
        return depinning_force(z, self.model.lam, self.alpha.ndim)

    def heights(self, m: Ints, out: Ints | None = None) -> Ints:
        return toy_heights(m, self.shift, self.curvature, out)

    def kicks(self) -> Ints:
        """Return what a jump adds to the heights, in a box that has the jump at its centre."""
        return laplacian(np.pad(np.full((1,) * self.alpha.ndim, ONE), 1))

    @abstractmethod
    def threshold_wells(self, sign: int) -> Ints:
        """Return m⁺ or m⁻, with min m = 0."""

    def threshold(self, sign: int) -> tuple[Ints, dict[str, Any]]:
        """Return those wells, and whatever else this kind knows of that state."""
        return self.threshold_wells(sign), {}

    def _lowest_at_0(self, wells_of_part: NDArray[Any]) -> Ints:
        m = np.subtract(wells_of_part.reshape(self.shape), self.shift, dtype=np.int64)
        m -= m.min()
        return m

    def wells_of(self, start: Beginning) -> Ints:
        return self.threshold_wells(-1) if isinstance(start, str) else start

    @abstractmethod
    def sites_of_wave(self, z: Ints) -> NDArray[np.bool_]:
        """Tell which sites jump in the wave from the first of the highest. z may be overwritten."""

    @abstractmethod
    def history(self, start: Beginning) -> tuple[History, int]:
        """Return the variables of `evolve` that need no λ, and z⁺_max."""

    @abstractmethod
    def fill_wells_at(self, start: Ints, X: Ints, m: Ints) -> int:
        """Write the wells at each of these falling distances from threshold, and return z⁺_max."""

    @abstractmethod
    def follow(self, start: Ints, z: Ints, schedule: Schedule) -> int:
        """Take the steps from the wells `start`, whose heights are z, up to the first that slides.

        Return the number of steps that came to rest.
        """

    def follow_forces(self, start: Ints, z: Ints, schedule: Schedule, rounding: int) -> int:
        """Do as `follow` does, for ceilings that come from forces and have been raised a little.

        Each may lie up to twice `rounding` above the height that its force was meant to reach.
        """
        return self.follow(start, z, schedule)

    def after_avalanche(self, m: Ints, z: Ints, sign: int) -> tuple[Ints, Ints] | None:
        """Return the wells and heights after the next avalanche this way, or None at threshold."""
        level, after = (sign * z).max() - 1 - self.tie, np.empty(self.shape, np.int64)
        schedule = schedule_of(np.array([sign], np.int8), np.array([level]), after.reshape(1, -1))
        if level < 0 or not self.follow(m, z, schedule):  # the heights add up to 0
            return None
        return after, self.heights(after)
