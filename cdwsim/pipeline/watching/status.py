"""`cdwsim status`: whether a run is alive, and how far its sweeps are."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cdwsim.config.file import read_config, results_in
from cdwsim.console import aligned, time_text
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.watching.heartbeat import Beat, last_run
from cdwsim.store.blocks import pieces, stored_spans, unbroken_count
from cdwsim.store.folder import Results


def _date(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(seconds))


def _headline(state: str, beat: Beat) -> str:
    if state == "none":
        return "No run is alive, and none has left a trace here."
    who, when = f"on {beat['host']} (process {beat['pid']})", _date(beat["time"])
    return {
        "alive": f"A run is alive {who}, since {_date(beat['started'])}.",
        "silent": f"The run {who} has been silent since {when}. It is stopped, stuck or dead.",
        "dead": f"No run is alive. The last one, {who}, died after {when}. Run again to go on.",
        "copied": f"No run is alive. This folder is a copy of one that a run {who} was using.",
        "ended": f"No run is alive. The last one, {who}, ended at {when}: {beat.get('ended')}",
    }[state]


def _count_done(spans: list[range], n: int) -> int:
    return sum(len(part) for part, holder in pieces(spans, range(n)) if holder)


def _rows(root: Path, manifest: dict[str, Any]) -> Iterator[list[str]]:
    yield ["sweep", "L", "done", "of", "share", "to preview"]
    for name, by_size in manifest.items():
        for L, series in by_size.items():
            n = series["n"]
            points = series.get("points") or [({}, series["folder"])]
            stored = [stored_spans(root / folder) for _, folder in points]
            done = sum(_count_done(spans, n) for spans in stored)
            wanted = n * len(points)
            to_preview = min(unbroken_count(spans, n) for spans in stored) * len(points)
            yield [name, L, str(done), str(wanted), f"{100 * done // wanted}%", str(to_preview)]


def _of_the_run(beat: Beat) -> Iterator[str]:
    if "workers" not in beat:
        yield "It is checking the stored blocks, and planning its jobs."
        return
    left = beat["seconds_left"]
    yield "Time left: not known yet" if left is None else f"Time left: about {time_text(left)}"
    yield f"Workers: {beat['workers']}"
    jobs = beat.get("jobs")
    if jobs is not None:
        yield f"Jobs: {jobs['running']} running, {len(jobs['waiting'])} waiting"
        by_reason: dict[str, list[str]] = {}
        for job, reason in jobs["waiting"].items():
            by_reason.setdefault(reason, []).append(job)
        for reason, ids in by_reason.items():
            more = f" and {len(ids) - 8} more" if len(ids) > 8 else ""
            yield f"  {reason}: {', '.join(ids[:8])}{more}"
        if jobs["refusal"]:
            yield f"  The queue takes no further job: {jobs['refusal']}"


def status(config: Path) -> str:
    """Return what `cdwsim status` prints.

    A live run's sweeps are those that it began with, whatever has been edited since.
    """
    results = Results(results_in(config))
    state, beat = last_run(results.root)
    lines = [_headline(state, beat)]
    if state == "alive":
        lines += _of_the_run(beat)
        if "workers" not in beat:  # so it has not yet written its manifest
            return "\n".join(lines)
        manifest = results.read_manifest()
    else:
        manifest = Plan(read_config(config), run_trials=False).manifest()
    return "\n".join([*lines, "", *aligned(list(_rows(results.root, manifest)))])
