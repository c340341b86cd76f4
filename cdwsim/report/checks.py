"""checks.csv: one row for each claim, with its verdict."""

import csv
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

COLUMNS = ("sweep", "claim", "predicted", "measured", "stderr", "verdict", "reason")
Row = dict[str, str]


def write_checks(checks: Mapping[str, Sequence[tuple[Any, ...]]], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(COLUMNS)
        for sweep, rows in checks.items():
            for claim, *numbers, verdict, reason in rows:
                cells = [f"{number:.10g}" if math.isfinite(number) else "" for number in numbers]
                table.writerow([sweep, claim, *cells, verdict, reason])


def read_checks(path: Path) -> list[Row]:
    """The rows of a table, also of one from a release that wrote no reasons."""
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = [{"reason": ""} | row for row in csv.DictReader(file, restval="")]
    return [row for row in rows if row.keys() >= set(COLUMNS)]


def score(rows: list[Row]) -> str:
    count = Counter(row["verdict"] for row in rows)
    return f"{count['pass']} passed, {count['fail']} failed, {count['inconclusive']} inconclusive"


def failures(rows: list[Row]) -> list[str]:
    line = "FAILED {sweep}: {claim}: predicted {predicted}, measured {measured} ± {stderr}"
    return [line.format_map(row) for row in rows if row["verdict"] == "fail"]
