"""Which figures a config gets. Each protocol declares its own, and those of a scan are here."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from cdwsim.figures.paper_captions import ILLUSTRATIONS
from cdwsim.inputs.names import is_plain_word, twins_among
from cdwsim.inputs.values import in_a_path
from cdwsim.protocols.declarations import Curve, Figure, Finding
from cdwsim.protocols.protocol import Protocol
from cdwsim.protocols.universality import scaling_of
from cdwsim.sweeps.scan import Scan, label_of

MODEL_FOLDER = "_model"  # for figures of no single sweep; no sweep's name starts with _
PNG_CAPTION = "Description"  # the key of the caption among the metadata of a PNG
_LONGEST_NAME = 245  # of a figure; most disks allow 255 bytes for a file's name
_SCAN = Figure(
    "cdwsim.figures.scan:scan",
    "The values of the scan side by side",
    "Each value of the scan has a colour of its own.",
)
_TREND = Figure(
    "cdwsim.figures.scan:trend",
    "The main numbers along the scan",
    "",
    file="scan-trend",
)


def in_a_file_name(value: Any, others: Iterable[Any] = ()) -> str:
    """Spell a scanned key or value for a file's name, so that it differs from all the `others`.

    >>> in_a_file_name("T"), in_a_file_name(5.0), in_a_file_name(None)
    ('T', '5', 'null')
    """
    word = "null" if value is None else value
    is_clear = is_plain_word(word) and len(word) <= 40
    if is_clear and not any(twins_among([word, other]) for other in others):
        return str(word)
    return in_a_path(value).removesuffix(".0")


def file_at(name: str, at: dict[str, Any], scan: list[dict[str, Any]]) -> str:
    """Return the name of a file at one point of a scan, such as collapse-lam=5."""
    suffix = "".join(
        f"-{in_a_file_name(dim)}={in_a_file_name(value, (other[dim] for other in scan))}"
        for dim, value in at.items()
    )
    return name + (suffix if len(name + suffix) <= _LONGEST_NAME else f"-{in_a_path(suffix)}")


def captioned(sweep: Protocol) -> list[Figure]:
    """Return a sweep's figures. A caption names the theory only if the sweep has one."""
    scaling = scaling_of(sweep)

    def theory(figure: Figure) -> str:
        if sweep.disorder.is_default:
            return figure.theory if sweep.dimension in figure.theory_in else ""
        return f"{figure.scaled} Here {scaling}." if scaling and figure.scaled else ""

    return [
        figure._replace(caption=f"{figure.caption} {theory(figure)}".strip())
        for figure in sweep.figures
    ]


def caption_in(png: Path) -> str:
    """Return the whole caption of a figure that has been drawn, or else an empty one."""
    from PIL import Image  # a plan does without it

    with suppress(OSError), Image.open(png) as picture:
        return str(picture.info.get(PNG_CAPTION, ""))
    return ""


def _plainer(one: Figure, other: Figure) -> Figure:
    """A joint figure has its theory, and so the longer caption, only if all of its sweeps do."""
    return min(one, other, key=lambda figure: len(figure.caption))


def main_numbers(sweep: Protocol) -> list[Curve | Finding]:
    """Return the numbers to draw against a scanned value: its means, or else its fits."""
    means: list[Curve | Finding] = [curve for curve in sweep.compared if curve.against == "L"]
    return means or [finding for finding in sweep.findings if not finding.across]


def figures_of(points: list[tuple[dict[str, Any], Protocol]]) -> list[Figure]:
    """Return the figures of one sweep, given the coordinates and the keys of each of its points."""
    if not points[0][0]:
        return [figure for figure in captioned(points[0][1]) if not figure.across]
    found = {_SCAN.name: _SCAN} if points[0][1].compared else {}
    if len(points) > 1 and main_numbers(points[0][1]):
        found[_TREND.name] = _TREND
    for k, (at, sweep) in enumerate(points):
        for figure in captioned(sweep):
            if figure.across and (list(at) != [figure.across] or len(points) == 1):
                continue
            if not figure.joint and not figure.across:
                title = f"{figure.title}, at {label_of(at)}"
                file = file_at(figure.name, at, [other for other, _ in points])
                figure = figure._replace(title=title, file=file, point=k)
            found[figure.name] = _plainer(figure, found.get(figure.name, figure))
    return list(found.values())


def main_figure(figures: list[Figure]) -> Figure:
    """Return a sweep's first figure, unless there is one that its protocol draws from the scan."""
    return min(figures, key=lambda figure: not figure.across)


def figures_for(
    sweeps: Mapping[str, Scan], illustrations: bool
) -> dict[str, tuple[Figure, list[str]]]:
    """Return each figure and the sweeps that it is drawn from, under its path below figures/."""
    found: dict[str, tuple[Figure, list[str]]] = {}
    if illustrations:
        found = {f"{MODEL_FOLDER}/{figure.name}": (figure, []) for figure in ILLUSTRATIONS}
    for name, scan in sweeps.items():
        for figure in figures_of(list(zip(scan.coordinates(), scan.points, strict=True))):
            path = f"{MODEL_FOLDER if figure.joint else name}/{figure.name}"
            other, names = found.get(path, (figure, []))
            found[path] = _plainer(figure, other), [*names, name]
    return found
