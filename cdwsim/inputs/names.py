"""The rules for a user's names: those of sweeps, of observables and of scanned keys.

A name may become a variable or a dimension. In a store each of those is a folder, and the name is
also part of a figure's file name. So it must suit every disk, even one that ignores letter case.
"""

import re
from collections.abc import Hashable, Iterable
from typing import Any

SWEEP_NAME = r"[^\W_][\w.-]{0,59}"  # stricter than the rest, since it is typed as a target
SWEEP_RULE = "up to 60 letters, digits and . _ -, starting with a letter or digit"
_MOST_BYTES = 100


def refusal_of(name: Any) -> str:
    """Say why no array can have this name, or return "" if one can."""
    if not (isinstance(name, str) and name.isprintable() and 0 < len(name.encode()) <= _MOST_BYTES):
        return f"a name must be a short text, not {name!r}"
    if name != name.strip() or name.startswith((".", "__")) or {"/", "\\"} & set(name):
        return f"{name!r} cannot name a file: it has a slash, or a bad first or last letter"
    return f"the name {name!r} is taken; choose another" if name == "zarr.json" else ""


def full_name(keys: Iterable[str]) -> str:
    """Join the keys that lead to a value into a name that an array can have.

    >>> full_name(["parameters", "k/L"])
    'parameters_k_L'
    """
    name = "_".join(keys)
    return re.sub("[^A-Za-z0-9]", "_", name)[:60] if refusal_of(name) else name


def twins_among(names: Iterable[Hashable]) -> list[str]:
    """Return the names that equal an earlier one, but for letter case."""
    first: dict[str, str] = {}
    return [name for name in map(str, names) if first.setdefault(name.casefold(), name) != name]


def is_plain_word(name: Any) -> bool:
    """Tell whether a file's name can hold this text as it was typed."""
    return isinstance(name, str) and bool(re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII))
