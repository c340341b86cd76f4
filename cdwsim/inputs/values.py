"""Numbers and words in the forms that people type, as pydantic field types."""

import hashlib
import json
import math
import numbers
import re
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator
from pydantic_core import to_jsonable_python

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?"
_POWER = re.compile(r"([+-]?)(\d{1,9})\s*(?:\^|\*\*)\s*([+-]?\d{1,2})")
_NOTHING = {"", "~", "null", "none", "nil"}
_WORDS = {
    **dict.fromkeys(["true", "yes", "on"], True),
    **dict.fromkeys(["false", "no", "off"], False),
}
_INFINITY = re.compile(r"[+-]?(?:\.?inf|infinity|np\.inf|∞)")
_NO_NUMBER = re.compile(r"(?:\.|np\.)?nan|[+-]?\d[\d.]*(?:(?:, ?|[ *^d]|\*\*)[+-]?\d[\d.]*)+")


def plain(value: Any) -> Any:
    """Return the Python value in a 0-d array of NumPy, xarray or Dask, or else the value."""
    if getattr(value, "ndim", None) != 0:
        return value
    import numpy as np  # loaded already, since here is an array; a run's start does without it

    return math.nan if np.ma.is_masked(value) else np.asarray(value).item()


def _term(text: str) -> Decimal | None:
    power = _POWER.fullmatch(text)
    if power and int(power[2]):
        return Decimal(f"{power[1]}1") * Decimal(int(power[2])) ** int(power[3])
    return Decimal(text) if re.fullmatch(_DECIMAL, text) else None


def _number(value: Any) -> Decimal:
    """Return the value of 1e6, 1_000_000, 2^17, 2**17, 1/8, 010 (ten) or a Python number."""
    value = plain(value)
    if getattr(value, "ndim", 0):
        raise ValueError(f"must be one number, not an array of shape {value.shape}")
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return Decimal(int(value))
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return Decimal(float(value))
    if isinstance(value, str) and len(value) < 100:
        text = re.sub(r"(?<=\d)_(?=\d)", "", value.strip().lower().replace("−", "-"))
        above, slash, below = text.partition("/")
        top, bottom = _term(above.strip()), _term(below.strip()) if slash else None
        if top is not None and (bottom or not slash):
            return top / bottom if bottom else top
        if re.search(r"\d[, ]\d", text):
            raise ValueError(f"{value!r} is ambiguous: write numbers like 0.5, 1000, 1_000 or 1e3")
    raise ValueError(f"must be a number, not {'nothing' if value is None else repr(value)}")


def whole(value: Any) -> int:
    number = _number(value)
    if number != number.to_integral_value():
        raise ValueError(f"must be a whole number, not {value}")
    return int(number)


def real(value: Any) -> float:
    number = float(_number(value))
    if not math.isfinite(number):
        raise ValueError(f"{value} is too large")
    return number + 0.0  # −0.0 is 0.0


def word(value: Any) -> Any:
    """Return a keyword in any letter case, with spaces or hyphens for its underscores."""
    return re.sub(r"[\s-]+", "_", value.strip().lower()) if isinstance(value, str) else value


def in_a_path(value: Any) -> str:
    """Return a short text for this value alone, also on a file system that ignores letter case.

    >>> in_a_path(1e-6), in_a_path("trees"), in_a_path("../Up")
    ('1e-06', 'trees', '~2a2e120a6a7d7baa')
    """
    if hasattr(value, "path_word"):
        return str(value.path_word)
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, str) and re.fullmatch(r"[a-z][a-z0-9_]{0,39}", value):
        return value
    text = json.dumps(as_json(value), sort_keys=True)
    return f"~{hashlib.sha256(text.encode()).hexdigest()[:16]}"


class Unquoted(str):
    """This value of a config had no quotes round it, and so may stand for a number or a truth."""


def is_nothing(value: Any) -> bool:
    return isinstance(value, Unquoted) and value.lower() in _NOTHING


def meant(value: Any) -> Any:
    """Return what a config's value stands for where no key says what type it has.

    >>> [meant(Unquoted(text)) for text in ("2", "2^4", "2.0", "1/2", "True", "no")], meant("2")
    ([2, 16, 2.0, 0.5, True, False], '2')
    """
    if isinstance(value, dict):
        return {_text_key(key): meant(item) for key, item in value.items()}
    if isinstance(value, list):
        return [meant(item) for item in value]
    if not isinstance(value, Unquoted):
        return plain(value)
    text = value.lower()
    if _INFINITY.fullmatch(text):
        return -math.inf if text.startswith("-") else math.inf
    try:
        number = _number(value)
    except ValueError:
        if _NO_NUMBER.fullmatch(text):  # and yet it looks like one
            raise ValueError(f"{value!r} is no number. Write one like 0.5, or quote it") from None
        return None if is_nothing(value) else _WORDS.get(text, str(value))
    is_whole = number == number.to_integral_value() and not re.search("[.e/]", text)
    return int(number) if is_whole else float(number)


def _text_key(key: Any) -> str:
    """Return a mapping's key. Blocks note their parameters as JSON, whose keys are all texts."""
    if not isinstance(meant(key), str):
        raise ValueError(f"the key {key} can only arrive as a text, so write it as {str(key)!r}")
    return str(key)


def as_json(value: Any) -> Any:
    """Return plain data for any value. An array becomes a list, and an odd object its repr."""
    return to_jsonable_python(value, fallback=lambda odd: getattr(odd, "tolist", odd.__repr__)())


Whole = Annotated[int, BeforeValidator(whole)]
Real = Annotated[float, BeforeValidator(real)]
AnyCase = BeforeValidator(word)
