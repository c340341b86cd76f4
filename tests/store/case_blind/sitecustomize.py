"""With this folder on PYTHONPATH, every zarr store lies on a disk that ignores case."""

import builtins
import io
import os
import re

_listdir = os.listdir


def _as_first_spelled(path):
    if not isinstance(path, str | os.PathLike):
        return path
    if not (parts := re.fullmatch(r"(.*?\.zarr)/([^/]+)(.*)", os.fspath(path))):
        return path
    store, array, rest = parts.groups()
    present = _listdir(store) if os.path.isdir(store) else []  # noqa: PTH112
    return f"{store}/{next((n for n in present if n.casefold() == array.casefold()), array)}{rest}"


def _blind(call, n_paths=1):
    def blind(*args, **keys):
        return call(*map(_as_first_spelled, args[:n_paths]), *args[n_paths:], **keys)

    return blind


for _name in ("stat", "lstat", "mkdir", "open", "unlink", "rmdir", "listdir", "scandir"):
    setattr(os, _name, _blind(getattr(os, _name)))
for _name in ("link", "rename", "replace"):
    setattr(os, _name, _blind(getattr(os, _name), 2))
builtins.open = io.open = _blind(io.open)
