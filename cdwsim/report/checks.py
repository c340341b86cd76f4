"""checks.csv: one row for each claim, with its verdict and whose claim it is."""

import csv
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cdwsim.protocols.declarations import text_cell

if TYPE_CHECKING:  # the head reads the table, and should start without xarray
    from cdwsim.analysis.verdicts import Check

COLUMNS = (
    "sweep",
    "claim",
    "predicted",
    "measured",
    "stderr",
    "verdict",
    "reason",
    "origin",
    "doubts",
    "note",
)
ORIGINS = {
    "paper": "the paper's claims",
    "literature": "claims of other work",
    "cdwsim": "cdwsim's own tests",
}
Row = dict[str, str]


def write_checks(checks: Mapping[str, Sequence["Check"]], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(COLUMNS)
        for sweep, rows in checks.items():
            for row in rows:
                numbers = row.predicted, row.measured, row.stderr
                cells = [f"{number:.10g}" if math.isfinite(number) else "" for number in numbers]
                words = sweep, row.claim, row.verdict, row.reason, row.origin, row.doubts, row.note
                name, claim, *judgement = map(text_cell, words)
                table.writerow([name, claim, *cells, *judgement])


def _text_of(cell: str) -> str:
    """Undo `text_cell`."""
    return cell[1:] if text_cell(cell[1:]) == cell else cell


def read_checks(path: Path) -> list[Row]:
    """Return the rows of a table that `write_checks` wrote."""
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return [{column: _text_of(row[column]) for column in COLUMNS} for row in rows]


def score(rows: list[Row]) -> str:
    count = Counter(row["verdict"] for row in rows)
    return f"{count['pass']} passed, {count['fail']} failed, {count['inconclusive']} inconclusive"


def by_origin(rows: list[Row]) -> dict[str, list[Row]]:
    """Return the rows under a heading for each origin that has any."""
    groups = {words: [r for r in rows if r["origin"] == key] for key, words in ORIGINS.items()}
    return {words: group for words, group in groups.items() if group}


def breakdown(rows: list[Row]) -> list[str]:
    """Return a line with the score of each origin, and a line for each check that failed."""
    line = "FAILED {sweep}: {claim}: predicted {predicted}, measured {measured} ± {stderr}"
    counts = [f"  {words}: {score(group)}" for words, group in by_origin(rows).items()]
    failed = (row for row in rows if row["verdict"] == "fail")
    return counts + [(line + " ({doubts})" * bool(row["doubts"])).format_map(row) for row in failed]
