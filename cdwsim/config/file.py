"""The config file: one typed model, validated and normalised before anything is planned."""

import io
import itertools
import json
import math
import os
import re
import textwrap
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError, ValidationInfo, field_validator
from ruamel.yaml import YAML, RoundTripRepresenter, ScalarNode

from cdwsim.config.bundle import DEFAULT_CONFIG
from cdwsim.config.cluster import Cluster
from cdwsim.config.places import results_folder
from cdwsim.errors import InputError
from cdwsim.inputs.document import Document, document_in, read_document
from cdwsim.inputs.functions.function import BESIDE
from cdwsim.inputs.names import SWEEP_NAME, SWEEP_RULE, twins_among
from cdwsim.inputs.validation import Strict, explain, fault
from cdwsim.inputs.values import Unquoted, Whole, meant
from cdwsim.samples.parameters import Seed
from cdwsim.sweeps.scan import AnyScan, Scan
from cdwsim.sweeps.segments import block_length

DEFAULT_RESULTS = Path("results")
MAX_SWEEPS = 100
MAX_BLOCKS = 100_000
_PEEKED: dict[Path, Document] = {}


class Figures(Strict):
    dpi: Annotated[Whole, Field(ge=30, le=1200)] = 300
    illustrations: bool = True  # the paper's first three figures, which need no sweep


class Config(Strict):
    seed: Seed = 2013
    results: Annotated[Path, BeforeValidator(results_folder)] = Field(
        DEFAULT_RESULTS, validate_default=True
    )
    cluster: Cluster = Cluster()
    sweeps: Annotated[dict[str, AnyScan], Field(min_length=1, max_length=MAX_SWEEPS)]
    figures: Figures = Figures()
    # Its file, unless it came from a pipe or a dict, and what --config has laid over that:
    _file: Path | None = None
    _overrides: Mapping[str, Any] = {}

    def study_name(self) -> str:
        """Name the study that it belongs to, alike wherever it is moved with its results."""
        if not self._file:
            return f"a dict with the seed {self.seed} and the sweeps {', '.join(self.by_name())}"
        name = os.path.relpath(self._file, (self.results / "blocks").resolve())
        keys = {key: self._overrides[key] for key in ("seed", "sweeps") if key in self._overrides}
        return f"{name} --config {json.dumps(keys, default=str)}" if keys else name

    @property
    def is_a_file(self) -> bool:
        return bool(self._file)

    def by_name(self) -> dict[str, Scan]:
        """Return the sweeps in an order that stays the same when the file's is changed."""
        return dict(sorted(self.sweeps.items()))

    def settings(self) -> dict[str, Any]:
        """Return all that the results depend on, as plain data."""
        sweeps = {name: sweep.settings(filled_in=True) for name, sweep in self.by_name().items()}
        return {"seed": self.seed, "sweeps": sweeps, "figures": self.figures.model_dump()}

    @field_validator("sweeps")
    @classmethod
    def _plain_names(cls, sweeps: dict[str, Scan]) -> dict[str, Scan]:
        """Names become file names, also on file systems that ignore letter case."""
        named: dict[str, Scan] = {}
        for typed, sweep in sweeps.items():
            name = unicodedata.normalize("NFC", typed)
            if not re.fullmatch(SWEEP_NAME, name):
                raise fault(typed, f"a sweep's name is {SWEEP_RULE}")
            if name in named or twins_among([*named, name]):
                raise fault(typed, "differs from another sweep's name only in letter case")
            named[name] = sweep
        return named

    @field_validator("sweeps")
    @classmethod
    def _few_enough_blocks(cls, sweeps: dict[str, Scan], info: ValidationInfo) -> dict[str, Scan]:
        blocks, lifetime = 0, info.data.get("cluster", Cluster()).longest_task
        for name, scan in sweeps.items():
            for sweep, (L, n) in itertools.product(scan.points, scan.realizations.items()):
                blocks += math.ceil(n / block_length(sweep, L, lifetime))
            if blocks > MAX_BLOCKS:
                excess = f"brings the blocks to {blocks}, over the limit of {MAX_BLOCKS}"
                raise fault(name, f"{excess}. Raise block_size")
        return sweeps


class _Quoting(RoundTripRepresenter):
    def represent_text(self, text: str) -> ScalarNode:
        """Put quotes round a text that would be read back as something else, such as 1/2."""
        try:
            is_plain = meant(Unquoted(text)) == text
        except ValueError:
            is_plain = False
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if is_plain else "'")


_Quoting.add_representer(str, _Quoting.represent_text)


def config_text(settings: dict[str, Any]) -> str:
    """Return a config's `settings` as the text of a config file."""
    yaml, text = YAML(), io.StringIO()
    yaml.Representer, yaml.default_flow_style = _Quoting, None
    yaml.dump(settings, text)
    return text.getvalue()


def _merged(data: Any, overrides: Any) -> Any:
    if not isinstance(overrides, Mapping):
        return overrides
    base = data if isinstance(data, dict) else {}
    return base | {key: _merged(base.get(key), value) for key, value in overrides.items()}


def read_overrides(words: list[str]) -> dict[str, Any]:
    """Read each `key=value` of Snakemake's `--config` as the file's `key: value` would be read."""
    overrides: dict[str, Any] = {}
    for word in words:
        if not re.match(r"[a-zA-Z_][\w-]*\w=", word):  # Snakemake would answer with a traceback
            cure = "Write seed=7 or 'figures={dpi: 60}', and put targets before --config"
            raise InputError(f"--config: {word!r} is not key=value. {cure}")
        key, _, value = word.partition("=")
        if re.match(r"\s*(- |[\w.^-]+:\s)", value):  # a list or a mapping with no brackets
            value = "\n" + textwrap.indent(value, " ")
        try:
            overrides = _merged(overrides, document_in(f"{key}: {value}").data)
        except InputError as error:
            raise InputError(f"--config: {error}") from None
    return overrides


def _sets(overrides: Any, place: tuple[str, ...]) -> bool:
    """Tell whether the overrides reach this key path."""
    if not isinstance(overrides, Mapping) or not place:
        return True
    return any(str(key) == place[0] and _sets(value, place[1:]) for key, value in overrides.items())


def _document(path: Path, peek: bool) -> Document:
    if path.name == DEFAULT_CONFIG.name and not path.exists():
        raise InputError(f"{path}: no such file. `cdwsim init` writes one")
    document = _PEEKED.pop(path, None) or read_document(path)
    if peek and not path.is_file():
        _PEEKED[path] = document
    return document


def results_in(path: Path) -> Path:
    """Return the results folder of the config in this file, whatever its other keys hold."""
    try:
        return results_folder(_document(path, peek=True).data.get("results") or DEFAULT_RESULTS)
    except ValueError:
        return read_config(path).results  # which names the fault and its line


def read_config(
    path: Path = DEFAULT_CONFIG, overrides: Mapping[str, Any] | None = None, *, peek: bool = False
) -> Config:
    """Return the config in this file, with the values of Snakemake's `--config` laid over it.

    A pipe can be read only once, so `peek` keeps what it held for the next call.
    """
    document = _document(path, peek)
    folder = BESIDE.set(path.parent if path.is_file() else Path())
    try:
        config = Config.model_validate(_merged(document.data, overrides or {}))
        config._file = path.resolve() if path.is_file() else None
        config._overrides = overrides or {}
        return config
    except ValidationError as error:
        place, cause = explain(error)
    finally:
        BESIDE.reset(folder)
    lines = [
        document.lines[place[:n]] for n in range(len(place) + 1) if place[:n] in document.lines
    ]
    source = f"{path}: line {lines[-1]}" if lines else str(path)
    if overrides and _sets(overrides, place):
        source = "--config"
    keys = ".".join(key if key.isprintable() else repr(key) for key in place)
    raise InputError(f"{source}: {keys}: {cause}")
