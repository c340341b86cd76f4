"""The real command, in a process of its own, and ways to see what it did."""

import fcntl
import html
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import psutil
import yaml

from cdwsim.store import stores

ROOT = Path(__file__).parents[1]
CDWSIM = [str(Path(sys.executable).with_name("cdwsim"))]
SNAKEMAKE = [str(Path(sys.executable).with_name("snakemake"))]
DATA_ONLY = ("--", "datasets")  # spares the time that figures take


def configure(folder, realizations=None, name="t", sweep=None, **top):
    """Write a config with one sweep: by default a flat one, which has the fewest figures."""
    keys = {"protocol": "flat", "realizations": realizations or {64: 300}, "block_size": 100}
    config = {"figures": {"dpi": 40, "illustrations": False}, "cluster": {"workers": 2}}
    config |= {"sweeps": {name: keys | (sweep or {})}} | top
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(config, allow_unicode=True))


def start(folder, *arguments, command=CDWSIM, env=None):
    """The command, as the leader of a process group. Its stdout includes its stderr."""
    return subprocess.Popen(
        [*command, *map(str, arguments)],
        cwd=folder,
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def finish(process, status=0, timeout=240):
    try:
        output = process.communicate(timeout=timeout)[0]
    finally:
        for straggler in group_of(process):
            straggler.kill()
    assert process.returncode == status, output
    assert "Traceback" not in output, output
    return output


def cdwsim(folder, *arguments, status=0, **more):
    return finish(start(folder, *arguments, **more), status)


def run(folder, *flags, **more):
    return cdwsim(folder, "run", *flags, **more)


def group_of(process):
    """The living processes that a command started, orphaned or not."""
    found = []
    for other in psutil.process_iter():
        try:
            if os.getsid(other.pid) == process.pid and other.status() != psutil.STATUS_ZOMBIE:
                found.append(other)
        except (ProcessLookupError, psutil.NoSuchProcess):
            continue
    return found


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def blocks(results):
    return sorted(results.glob("blocks/*/*/*/*/[0-9]*[0-9].zarr"))


def births(results):
    """When each block and each later output was written."""
    outputs = ["datasets/*/zarr.json", "figures/*/*", "paper/*", "checks.csv", "report.html"]
    files = [path for pattern in outputs for path in results.glob(pattern)]
    files += [block / "zarr.json" for block in blocks(results)]
    return {path.relative_to(results).as_posix(): path.stat().st_mtime_ns for path in files}


def contents(results):
    """The bytes of every output after the blocks. A store's root holds the sum of the rest."""
    paths = (path for path in births(results) if not path.startswith("blocks/"))
    return {path: (results / path).read_bytes() for path in paths}


def dataset(results, name="t"):
    return stores.read(results / f"datasets/{name}.zarr")


def snapshot(results):
    """Every path in the folder, and the bytes and the date of each file."""
    paths = [results, *results.rglob("*")] if results.exists() else []
    return {p: p.is_file() and (p.read_bytes(), p.stat().st_mtime_ns) for p in paths}


def made_once(folder, make):
    """Return this folder, once one of the test processes has called `make` with it."""
    folder.mkdir(parents=True, exist_ok=True)
    with folder.with_name(f"{folder.name}.made").open("a+") as note:
        fcntl.flock(note, fcntl.LOCK_EX)
        if not os.fstat(note.fileno()).st_size:
            make(folder)
            note.write("yes")
    return folder


def report_text(results):
    """The words of the report as a reader sees them, without the markup of its formulas."""
    return html.unescape(re.sub("<[^>]*>", "", (results / "report.html").read_text()))
