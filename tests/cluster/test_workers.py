"""Real schedulers and workers, all on loopback."""

import asyncio
import contextlib
import http.client
import json
import os
import re
import shutil
import socket
import ssl
import subprocess
import sys
import sysconfig

import psutil
import pytest
import xarray as xr
from distributed import Client, Security, rpc
from reduced import reduced
from running import (
    DATA_ONLY,
    ROOT,
    births,
    blocks,
    configure,
    dataset,
    finish,
    group_of,
    run,
    start,
    wait_for,
)

import cdwsim
from cdwsim import turns
from cdwsim.engine.compiling import cache

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
DASK = [sys.executable, "-m", "dask"]
DASK_WITHOUT_CDWSIM = [sys.executable, "-S", "-m", "dask"]  # -S skips the link to this checkout
LIBRARIES = {"PYTHONPATH": sysconfig.get_path("purelib")}


@contextlib.contextmanager
def in_background(folder, *arguments, **more):
    process = start(folder, *arguments, **more)
    try:
        yield process
    finally:
        for member in group_of(process):
            member.kill()
        process.communicate()


@contextlib.contextmanager
def outside_cluster(folder, worker=DASK, env=None, threads=1):
    """`dask scheduler`, which has no cdwsim, and `dask worker`. Yields a config's `cluster`."""
    file, bare = folder / "scheduler.json", {"command": DASK_WITHOUT_CDWSIM, "env": LIBRARIES}
    flags = (*LOOPBACK, "--scheduler-file", file)
    with (
        in_background(folder, "scheduler", "--port", 0, *flags, **bare) as scheduler,
        in_background(folder, "worker", "--nthreads", threads, *flags, command=worker, env=env),
    ):
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(1, timeout=60)
        yield {"kind": "address", "address": address}, scheduler


def refusal(folder):
    """The last line of a run that must give up within 30 s."""
    return finish(start(folder, "run"), 1, timeout=30).splitlines()[-1]


@pytest.mark.slow
def test_a_running_scheduler_gives_the_same_bits_and_stays_up(tmp_path):
    with outside_cluster(tmp_path, threads=3) as (cluster, _):
        configure(tmp_path, cluster=cluster)
        run(tmp_path)
        with Client(cluster["address"]) as client:
            assert client.submit(abs, -1).result() == 1
    xr.testing.assert_equal(dataset(tmp_path / "results"), reduced("flat", {64: 300}, 2013))


@pytest.mark.slow
@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler(tmp_path, listening):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listening:  # but never answering
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        configure(tmp_path, cluster={"kind": "address", "address": address})
        assert f"cannot reach a Dask scheduler at {address}" in refusal(tmp_path)


@pytest.mark.slow
def test_workers_without_cdwsim(tmp_path):
    with outside_cluster(tmp_path, DASK_WITHOUT_CDWSIM, LIBRARIES) as (cluster, _):
        configure(tmp_path, cluster=cluster)
        assert "a worker has no module cdwsim" in refusal(tmp_path)


@pytest.mark.slow
def test_workers_with_another_engine(tmp_path):
    catalog = (
        shutil.copytree(ROOT / "cdwsim", tmp_path / "other/cdwsim") / "protocols/flat/__init__.py"
    )
    catalog.write_text(catalog.read_text().replace("version = ", "version = 9"))
    with outside_cluster(tmp_path, env={"PYTHONPATH": str(tmp_path / "other")}) as (cluster, _):
        configure(tmp_path, cluster=cluster)
        assert re.search(r"engine versions 1\.91\..*, but this run has", refusal(tmp_path))
    assert not blocks(tmp_path / "results")


@pytest.mark.slow
def test_workers_that_cannot_see_the_results(tmp_path):
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("needs a mount namespace")
    (tmp_path / "results").mkdir()
    hiding = [*private, "sh", "-c", 'mount -t tmpfs tmpfs results && exec "$@"', "-", *DASK]
    with outside_cluster(tmp_path, hiding) as (cluster, _):
        configure(tmp_path, cluster=cluster)
        assert f"cannot see the results folder {tmp_path / 'results'}" in refusal(tmp_path)


@pytest.mark.slow
def test_a_scheduler_that_dies_ends_the_run_and_loses_nothing(tmp_path):
    with outside_cluster(tmp_path) as (cluster, scheduler):
        configure(tmp_path, {32768: 8000}, cluster=cluster)
        process = start(tmp_path, "run")
        wait_for(lambda: blocks(tmp_path / "results"))
        scheduler.kill()
        assert "lost the Dask scheduler" in finish(process, 1, timeout=60)
    configure(tmp_path, {32768: 8000})
    assert "(0 stored)" not in run(tmp_path, *DATA_ONLY)


def answers_without_a_key(port):
    """Tell whether Dask does, in the clear, over TLS with no certificate or another, or by HTTP."""

    async def ask(scheme, **arguments):
        async with rpc(f"{scheme}://127.0.0.1:{port}", connection_args=arguments) as server:
            return await asyncio.wait_for(server.identity(), 1)

    async def ask_each_way():
        anonymous, other = ssl.create_default_context(), Security.temporary()
        contexts = [anonymous, other.get_connection_args("client")["ssl_context"]]
        for context in contexts:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        tries = [ask("tcp"), *(ask("tls", ssl_context=context) for context in contexts)]
        return await asyncio.gather(*tries, return_exceptions=True)

    def has_page(path):
        server = http.client.HTTPConnection("127.0.0.1", port, 5)
        with contextlib.suppress(OSError, http.client.HTTPException), contextlib.closing(server):
            server.request("GET", path)
            return server.getresponse().status == 200

    answers = [answer for answer in asyncio.run(ask_each_way()) if isinstance(answer, dict)]
    return bool(answers) or any(map(has_page, ["/health", "/metrics", "/json/identity.json"]))


def ports_of(processes):
    return {c.laddr for p in processes for c in p.net_connections("tcp") if c.status == "LISTEN"}


WAITING = """
import os, time
def f(alpha):
    while os.path.exists("results/state/sweeps.json") and not os.path.exists("go"):
        open("waiting", "w").close()
        time.sleep(0.1)
    return {"y": 1}
"""
# This stand-in for the queue runs a job right here.
SBATCH = """#!/bin/sh
bash "$1" >> job.log 2>&1 &
echo $! > job.pid; echo 1
"""


@pytest.mark.slow
@pytest.mark.parametrize("cluster", [{}, {"kind": "slurm", "interface": "lo"}], ids=str)
def test_every_port_of_a_run_is_on_loopback_and_needs_its_key(tmp_path, cluster):
    (tmp_path / "mine.py").write_text(WAITING)
    for name, text in {"sbatch": SBATCH, "squeue": "#!/bin/sh\necho 1", "scancel": ""}.items():
        (tmp_path / name).write_text(text or "#!/bin/sh")
        (tmp_path / name).chmod(0o755)
    own = {"protocol": "measure", "function": "mine.py:f"}
    configure(tmp_path, {8: 1}, sweep=own, cluster=cluster | {"workers": 1})
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    process, job = start(tmp_path, "run", "--", "blocks", env=env), []
    try:
        wait_for((tmp_path / "waiting").exists)
        if cluster:
            job = psutil.Process(int((tmp_path / "job.pid").read_text())).children(recursive=True)
        ports = ports_of([*group_of(process), *job])
        assert len(ports) == 5  # a scheduler, a worker, HTTP beside each, and the worker's nanny
        assert {address.ip for address in ports} == {"127.0.0.1"}
        assert not any(answers_without_a_key(address.port) for address in ports)
    finally:
        (tmp_path / "go").touch()
        try:
            finish(process)
        finally:
            for member in job:
                with contextlib.suppress(psutil.Error):
                    member.kill()


@pytest.mark.slow
def test_the_manuals_scheduler_needs_its_key_and_an_open_one_is_not_used_against_a_rule(tmp_path):
    page = (ROOT / "docs/reference/clusters.md").read_text()
    recipe = re.search(r"```bash\n(.*?)```", page, re.S)[1]
    listing = subprocess.check_output(["bash", "-ec", f"{recipe}\nenv"], cwd=tmp_path, text=True)
    keys = dict(re.findall(r"^(DASK_\w+)=(.*)", listing, re.M))
    file, how = tmp_path / "keyed.json", {"command": DASK, "env": keys}
    flags = (*LOOPBACK, "--scheduler-file", file, "--protocol", "tls")
    with (
        in_background(tmp_path, "scheduler", "--port", 0, *flags, **how) as head,
        in_background(tmp_path, "worker", *flags, **how),
    ):
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        configure(tmp_path, cluster={"kind": "address", "address": address})
        run(tmp_path, "--", "blocks", env=keys)
        assert not any(answers_without_a_key(address.port) for address in ports_of(group_of(head)))
    with outside_cluster(tmp_path) as (cluster, scheduler):
        assert all(answers_without_a_key(at.port) for at in ports_of(group_of(scheduler)))
        configure(tmp_path, cluster=cluster)
        assert "encryption required" in run(tmp_path, env=keys, status=1)


@pytest.mark.slow
def test_two_hundred_workers_are_all_busy_at_once(tmp_path):
    command = [sys.executable, "-u", "-m", "benchmarks.sleepers", "200", "0"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=ROOT, **pipes) as sleepers:
        cluster = {"kind": "address", "address": sleepers.stdout.readline().strip()}
        configure(tmp_path, {64: 50_000}, cluster=cluster)
        run(tmp_path, "--", "blocks")
        sleepers.kill()
    assert len(blocks(tmp_path / "results")) == 500


@pytest.mark.slow
def test_more_blocks_than_jobs_in_flight_and_then_nothing_to_do(tmp_path):
    """`make bench BENCH=scale` makes the same checks on 5,000 blocks."""
    configure(tmp_path, {8: 300}, sweep={"block_size": 1})
    run(tmp_path)
    before = births(tmp_path / "results")
    assert "To do" not in run(tmp_path)
    assert births(tmp_path / "results") == before
    assert len(blocks(tmp_path / "results")) == 300
    xr.testing.assert_equal(dataset(tmp_path / "results"), reduced("flat", {8: 300}, 2013))


@pytest.mark.slow
def test_a_block_that_outlasts_every_worker_stops_the_run(tmp_path):
    mortal = {
        "DASK_DISTRIBUTED__WORKER__LIFETIME__DURATION": "25s",
        "DASK_DISTRIBUTED__WORKER__LIFETIME__RESTART": "True",
    }
    with outside_cluster(tmp_path, env=mortal) as (cluster, _):
        configure(tmp_path, {2**22: 10**5}, sweep={"block_size": 10**5}, cluster=cluster)
        output = run(tmp_path, "--", "blocks", status=1)
    assert "It gets one more try" in output
    assert "000099999.zarr again was cut off" in output.splitlines()[-1]


@pytest.mark.slow
def test_a_worker_takes_other_work_while_its_kernel_is_being_compiled_elsewhere(tmp_path):
    statics = {"protocol": "statics", "realizations": {64: 400}, "block_size": 50}
    flat = {"protocol": "flat", "realizations": {64: 400}, "block_size": 100}
    expected = cdwsim.simulate("statics", 64, 400, seed=1)
    compiled = cache.path_of("", "", "").parents[1]
    shutil.copytree(compiled, tmp_path / "kernels" / compiled.name)
    configure(tmp_path, seed=1, sweeps={"s": statics, "f": flat}, cluster={"workers": 1})
    with contextlib.ExitStack() as others_turns:
        for file in tmp_path.rglob("*._fill_statics-*.nbc"):
            file.unlink()
            others_turns.enter_context(turns.turn_to_compile(file))
        env = {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
        process = start(tmp_path, "run", *DATA_ONLY, env=env)
        wait_for((tmp_path / "results/datasets/f.zarr").exists)
        made_meanwhile = blocks(tmp_path / "results")
    finish(process)
    assert [block.parents[3].name for block in made_meanwhile] == ["flat-toy"] * 4
    assert dataset(tmp_path / "results", "s").n_defects_mean == expected.n_defects.mean()
