"""The path of a results folder, as people type it."""

import os
import re
from pathlib import Path
from typing import Any

_VARIABLE = re.compile(r"\$(?:\{(\w+)\}|([A-Za-z_]\w*))")


def _value_of(variable: re.Match[str]) -> str:
    """A name in lower case that is not set is taken for a part of the folder's own name."""
    name = variable[1] or variable[2]
    if os.environ.get(name):
        return os.environ[name]
    if variable[1] or name.isupper():
        raise ValueError(f"the variable {name} is not set. Set it, or write the path out")
    return variable[0]


def _normal(text: str) -> Path:
    return Path(os.path.normpath(os.path.expanduser(text)))  # noqa: PTH111 (never raises)


def expanded(text: str) -> Path:
    """Expand `~` and variables such as $SCRATCH, or raise ValueError with the cause."""
    here = f"{Path.cwd()}{os.sep}"  # which is no shorthand, whatever signs its name has
    start = here if text.startswith(here) else ""
    folder = _normal(start + _VARIABLE.sub(_value_of, text.removeprefix(start)))
    as_typed = _normal(text)
    if folder != as_typed and os.path.isdir(as_typed / "blocks"):  # noqa: PTH112 (never raises)
        cause = f"{text} stands for {folder}, but a folder that is really named so holds blocks"
        raise ValueError(f"{cause}. Move them there, or rename that folder")
    return folder


def results_folder(value: Any) -> Path:
    """Return the folder that a config's `results` names, or raise ValueError with the cause."""
    text = str(value) if isinstance(value, str | int | Path) else ""
    if not text.strip() or not text.replace("\xa0", " ").isprintable():
        raise ValueError(f"must be the name of a folder, not {value!r}")
    folder = expanded(text)
    try:
        existing = next(path for path in (folder, *folder.parents) if path.exists())
    except OSError as error:
        raise ValueError(f"{folder} cannot be used: {error.strerror}") from None
    if not existing.is_dir():
        raise ValueError(f"{existing} is a file, not a folder")
    return folder
