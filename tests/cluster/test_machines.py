"""Machines that were set up for other work: their settings, limits, disks and terminals."""

import os
import pty
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import running
from running import CDWSIM, ROOT, SNAKEMAKE, blocks, configure, contents, run, wait_for

from cdwsim.cluster import machine

# So that permissions bind root too.
UNPRIVILEGED = [] if os.getuid() else ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]
slow = pytest.mark.slow


@pytest.fixture
def expected(plain_run):
    return plain_run / "results"


@pytest.fixture
def folder(tmp_path):
    configure(tmp_path / "work")
    return tmp_path / "work"


def assert_works(folder, expected, results="results", **more):
    output = run(folder, **more)
    assert contents(folder / results) == contents(expected)
    assert "warning" not in output.lower()


def with_site_code(folder, code):
    """An environment in which every Python process first runs this code."""
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(code)
    return {
        "PYTHONPATH": os.pathsep.join([str(folder / "site"), os.environ.get("PYTHONPATH", "/")])
    }


def site_profile(folder):
    (folder / "profile").mkdir()
    (folder / "profile/config.yaml").write_text("executor: slurm\njobs: 100\n")
    return {"SNAKEMAKE_PROFILE": str(folder / "profile")}


@pytest.mark.slow
def test_other_programs_settings_and_a_users_scripts_named_like_modules(folder, expected):
    env = site_profile(folder) | {
        "MPLBACKEND": "module://no_such_backend",
        "MPLCONFIGDIR": "/proc/nowhere",
        "DASK_SCHEDULER_ADDRESS": "tcp://127.0.0.1:1",
        "DASK_TEMPORARY_DIRECTORY": "/proc/nowhere",
        "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True",
        "DASK_DISTRIBUTED__COMM__DEFAULT_SCHEME": "tls",
        "DASK_DISTRIBUTED__WORKER__LIFETIME__DURATION": "1s",
        "ZARR_DEFAULT_ZARR_FORMAT": "2",
        "TQDM_MININTERVAL": "never",
        "PYTHONWARNINGS": "error",
        "PYTHONIOENCODING": "ascii",
    }
    (folder / "matplotlibrc").write_text("text.usetex: True\nsavefig.bbox: tight\n")
    for name in ("random", "signal", "select", "csv", "numpy", "dask"):
        (folder / f"{name}.py").write_text("open('ran', 'w').close()")
    assert_works(folder, expected, env=env)
    running.cdwsim(folder, "plan", command=[sys.executable, "-m", "cdwsim"])
    assert not (folder / "ran").exists()


@slow
def test_bare_snakemake_with_a_site_profile_and_scripts_in_the_checkout(folder, expected):
    for name in ("workflow", "profiles"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    for name in ("random", "xarray", "colorsys"):
        (folder / f"{name}.py").write_text("open('ran', 'w').close()")
    running.cdwsim(folder, command=SNAKEMAKE, env=site_profile(folder))
    assert contents(folder / "results") == contents(expected)
    assert not (folder / "ran").exists()


@slow
@pytest.mark.parametrize(
    "env",
    [{"DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "soon"}, {"DASK_CONFIG": "dask.yaml"}],
    ids=str,
)
def test_settings_that_break_dask_get_one_line(folder, env):
    (folder / "dask.yaml").write_text("a: [")
    assert "DASK_* variables" in run(folder, env=env, status=1).splitlines()[-1]


@slow
def test_read_only_working_and_home_folders(folder, expected, tmp_path):
    configure(folder, results="../elsewhere")
    (folder / "home/.cache").mkdir(parents=True)
    subprocess.run(["chmod", "-R", "a-w", folder], check=True)
    command = [*UNPRIVILEGED, "env", "-u", "XDG_CACHE_HOME", f"HOME={folder}/home", *CDWSIM]
    assert_works(folder, expected, "../elsewhere", command=command)


@slow
@pytest.mark.parametrize("part", ["", "blocks", "figures", "datasets"])
def test_read_only_results_can_be_looked_at_but_not_added_to(folder, expected, part):
    shutil.copytree(expected, folder / "results")
    subprocess.run(["chmod", "-R", "a-w", folder / "results" / part], check=True)
    command = [*UNPRIVILEGED, *CDWSIM]
    assert "Checks:" in run(folder, command=command)
    configure(folder, {64: 400})
    assert "cannot write to" in run(folder, command=command, status=1).splitlines()[-1]
    assert contents(folder / "results") == contents(expected)


@slow
def test_parts_of_the_results_on_another_disk(folder, expected):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as disk:
        (folder / "results").mkdir()
        for part in ("blocks", "datasets", "figures"):
            Path(disk, part).mkdir()
            (folder / "results" / part).symlink_to(Path(disk, part))
        assert_works(folder, expected)
        (blocks(folder / "results")[0] / "zarr.json").unlink()
        assert_works(folder, expected)
        assert list(folder.glob("results/damaged/blocks/*/*/*/*/*"))
    assert "which is not there. Mount that disk" in run(folder, status=1)


NO_LOCKS_AND_FEW_FILES = """
import fcntl, resource
def flock(*arguments):
    raise OSError(524, "Unknown error 524")
fcntl.flock = flock
resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
"""


@slow
def test_no_locks_and_a_low_limit_on_open_files(folder):
    configure(folder, {64: 300}, sweep={"block_size": 1})
    run(folder, env=with_site_code(folder, NO_LOCKS_AND_FEW_FILES))
    assert len(blocks(folder / "results")) == 300


def test_a_hard_limit_on_open_files_that_is_infinite_only_in_name(monkeypatch):
    limits = [256, resource.RLIM_INFINITY]

    def setrlimit(which, wanted):
        if wanted[0] > 10240:
            raise ValueError("current limit exceeds maximum limit")
        limits[:] = wanted

    monkeypatch.setattr(resource, "getrlimit", lambda which: tuple(limits))
    monkeypatch.setattr(resource, "setrlimit", setrlimit)
    assert machine.allow_open_files() == limits[0] == 10240


# A process that was once told "no such file" is told so again, until it lists the folder above.
NFS = """
import os
absent, stat, listdir = set(), os.stat, os.listdir
def cached_stat(path, **keys):
    if "/results/blocks" not in str(path) and not str(path).startswith("results/blocks"):
        return stat(path, **keys)
    path = os.path.abspath(path)
    if path in absent:
        raise FileNotFoundError(2, "No such file or directory", path)
    try:
        return stat(path, **keys)
    except FileNotFoundError:
        if path.endswith(".zarr"):
            absent.add(path)
        raise
def fresh_listdir(path="."):
    folder = os.path.abspath(path)
    absent.difference_update([p for p in list(absent) if os.path.dirname(p) == folder])
    return listdir(path)
os.stat, os.listdir = cached_stat, fresh_listdir
if os.environ.get("CDWSIM_CONFIG") is None:  # the head, which has looked for every block
    folder = os.path.abspath("results/blocks/flat-toy/engine1/seed2013/L64")
    absent.update(f"{folder}/{first:09d}-{first + 99:09d}.zarr" for first in (0, 100, 200))
"""


@slow
def test_a_file_system_that_remembers_what_was_not_there(folder, expected):
    process = running.start(
        folder, "run", "--", "--latency-wait", 1, env=with_site_code(folder, NFS)
    )
    running.finish(process)
    assert contents(folder / "results") == contents(expected)


@slow
@pytest.mark.parametrize("limit", ["echo 50000 100000 > cpu.max", "echo max 100000 > cpu.max"])
def test_a_cpu_quota(folder, limit):
    if subprocess.run(["unshare", "--mount", "true"]).returncode:
        pytest.skip("needs a mount namespace")
    configure(folder, cluster={})
    script = f'mount -t tmpfs mock /sys/fs/cgroup && (cd /sys/fs/cgroup && {limit}) && exec "$@"'
    command = ["unshare", "--mount", "sh", "-c", script, "-", *CDWSIM]
    workers = len(os.sched_getaffinity(0)) if "max 1" in limit else 1
    assert f"on {workers} worker" in running.cdwsim(folder, "plan", command=command)


@slow
@pytest.mark.parametrize("ending", ["2>&1 | head -c 1", ">&- 2>&- <&-", "> /dev/full 2>&1"])
def test_a_run_finishes_with_no_one_to_talk_to(folder, expected, ending):
    script = f'set -o pipefail; "$0" run {ending}'
    running.cdwsim(folder, *CDWSIM, command=["bash", "-c", script])
    assert contents(folder / "results") == contents(expected)


@slow
@pytest.mark.parametrize("reader", ["gone", "stalled", "terminal"])
def test_a_signal_ends_a_run_whatever_became_of_its_reader(folder, reader):
    configure(folder, {32768: 10**5})
    ours, theirs = pty.openpty() if reader == "terminal" else os.pipe()
    streams = {"stdout": theirs, "stderr": theirs, "start_new_session": True}
    process = subprocess.Popen([*CDWSIM, "run"], cwd=folder, **streams)
    try:
        wait_for(lambda: blocks(folder / "results"))
        if reader == "stalled":
            filler = subprocess.Popen(["yes"], stdout=theirs)
            wait_for(lambda: "pipe" in Path(f"/proc/{filler.pid}/wchan").read_text(), seconds=10)
            filler.kill()
            filler.wait()
        else:
            os.close(ours)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(10) == 130
        wait_for(lambda: not running.group_of(process), seconds=10)
    finally:
        process.kill()
