"""The unit of given phases. The model's own is the period of the potential: 1 is a full turn."""

import math
import re

import numpy as np

from cdwsim.errors import InputError
from cdwsim.inputs.text import UNDECODED
from cdwsim.inputs.validation import in_brief

FULL_TURN = {"periods": 1.0, "radians": 2 * math.pi, "degrees": 360.0}
_SPELLINGS = {
    "periods": "periods?|turns?|cycles?",
    "radians": "rad(ian)?s?",
    "degrees": "deg(ree)?s?|°",
}
_OF_PHASES = r"(alpha|α|phase|angle|theta|θ|phi|φ|unit)s?:?"  # `tilt (deg)` may be something else
_ANGLE = re.compile(  # but not degrees Celsius, nor the 2π that is one period
    r"(?<![a-z])(m?rad(ian[a-z]*|s)?|deg(ree)?s?|grad|bogenma\w+|рад|(?<!2)(?<!2[ *])(π|pi))"
    r"(?![a-z]|[ _]?([cfk]|celsius)\b)|[°º](?! ?[cfk]\b)"
    rf"|[(\[]{UNDECODED}[)\]]",  # which is what a code page makes of (°)
    re.IGNORECASE,
)
_LARGEST_UNLABELLED = 2  # periods. Random phases in radians or degrees reach further.
_SAY_WHICH = "say what the phases are in, with --unit periods, radians or degrees"


def speaks_of_angles(text: str) -> bool:
    return bool(_ANGLE.search(text))


def in_periods(
    values: np.ndarray,
    labels: list[str],
    titles: list[str],
    unit: str | None,
    is_picked: bool = False,
) -> np.ndarray:
    """Convert a file's values from the `unit`, or from the one that their own `labels` give.

    A label must name phases, unless the user has picked its column. A title may be about anything,
    so it gives no unit. Angles are valid phases too, and would be evolved as those of another
    sample. So a file that hints at angles must have a unit.
    """
    units = {unit} if unit else set()
    quantity = r"[\w ]+[\s_/(\[]" if is_picked else _OF_PHASES
    for name, spelling in _SPELLINGS.items():
        pattern = re.compile(rf"(?i)({quantity})?[\s_/(\[]*(in )?({spelling})[)\]]?:?")
        if any(map(pattern.fullmatch, labels)):
            units.add(name)
    if len(units) > 1:
        both = " and in ".join(sorted(units))
        raise InputError(f"the phases are said to be in {both}; correct the header or --unit")
    if units:
        return values / FULL_TURN[units.pop()]
    hints = list(filter(speaks_of_angles, labels + titles))
    if hints:
        raise InputError(f"{in_brief(hints[0])} speaks of angles; {_SAY_WHICH}")
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    if largest > _LARGEST_UNLABELLED:
        raise InputError(f"values as large as {largest:.3g} look like angles; {_SAY_WHICH}")
    return values
