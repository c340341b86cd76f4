"""One line for each result, beside its limit and its aim."""

_LINE = "{:<58}{:>9}{:>8}{:>7}  {:<7}{}"


def heading(title: str, notes: str = "") -> None:
    print("\n" + _LINE.format(title, "measured", "must", "aim", "", notes), flush=True)


def row(
    name: str,
    value: float,
    must: float | None = None,
    aim: float | None = None,
    notes: str = "",
    at_least: bool = False,
) -> None:
    missed = must is not None and bool(value < must if at_least else value > must)
    shown = f"{value:.0f}" if value >= 1000 else f"{value:.3g}"
    print(
        _LINE.format(name, shown, must or "", aim or "", "MISSED" if missed else "", notes),
        flush=True,
    )
