"""A job gets what a site's jobqueue.yaml asks for, or the user is told that it does not."""

import re
from datetime import UTC, datetime, timedelta

import dask
import pytest
from cryptography import x509

from cdwsim.cluster.keys import new_security
from cdwsim.cluster.queues import Queue
from cdwsim.cluster.workers import _scheduler_for
from cdwsim.config.cluster import Cluster


@pytest.fixture
def queue_at(tmp_path):
    """Gives a queue at a site with these settings, which hold until the test ends."""
    settings = []

    def make(kind, site, **keys):
        Queue(Cluster(kind=kind), tmp_path, tmp_path)  # which loads dask-jobqueue's defaults
        settings.append(dask.config.set({f"jobqueue.{kind}.{k}": v for k, v in site.items()}))
        return Queue(Cluster(kind=kind, **keys), tmp_path, tmp_path)

    yield make
    for setting in reversed(settings):
        setting.__exit__(None, None, None)


@pytest.mark.parametrize("kind", ["slurm", "pbs", "sge", "lsf", "htcondor"])
@pytest.mark.parametrize(
    "names",
    [
        ("job-extra-directives", "job-script-prologue", "worker-extra-args"),
        ("job-extra", "env-extra", "extra"),
    ],
)
def test_the_sites_lists_come_before_the_users(queue_at, kind, names):
    directives = {"site": 1} if kind == "htcondor" else ["site = 1"]
    lists = directives, ["module load site"], ["--worker-port", "21000:21100"]
    own = {"job_extra_directives": ["mine = 2"], "job_script_prologue": ["echo mine"]}
    queue = queue_at(kind, dict(zip(names, lists, strict=True)) | {"death-timeout": 300}, **own)
    script = queue.script("j", [])
    assert re.search(r"site = 1\n.*mine = 2.*module load site.*echo mine", script, re.S)
    assert "--death-timeout 300 --worker-port 21000:21100" in script
    assert queue.unused_settings([]) == []


@pytest.mark.parametrize(
    ("kind", "site", "unused"),
    [
        ("slurm", {"job-extra-directives": ["--time=5"]}, "--time=5"),
        ("slurm", {"job-extra-directives": ["--qos=site"]}, "--qos=site"),
        ("pbs", {"job-extra-directives": ["-l mem=77gb"]}, "-l mem=77gb"),
        ("htcondor", {"job-extra-directives": {"request_memory": 77}}, "request_memory = 77"),
        ("slurm", {"walltime": "00:05:00"}, "walltime: 00:05:00"),
        ("slurm", {"python": "/site/python"}, "python: /site/python"),
        ("lsf", {"ncpus": 77}, "ncpus: 77"),
    ],
)
def test_what_would_overrule_the_config_is_left_out_and_listed(queue_at, kind, site, unused):
    queue = queue_at(kind, site, job_extra_directives=["--qos=mine"])
    assert queue.unused_settings([]) == [unused]
    assert unused.rpartition(": ")[2] not in re.sub(
        r"\S*(pytest|cdwsim-)\S*", "", queue.script("j", [])
    )


def test_a_site_may_put_a_directive_in_the_place_of_one_that_it_skips(queue_at):
    site = {"job-directives-skip": ["--mem="], "job-extra-directives": ["--mem-per-cpu=4G"]}
    assert re.findall(r"#SBATCH (--mem.*)", queue_at("slurm", site).script("j", [])) == [
        "--mem-per-cpu=4G"
    ]


def test_the_scheduler_takes_the_sites_options_but_keeps_its_keys(queue_at):
    options = {"host": "127.0.0.1", "contact-address": "tcp://127.0.0.1:9", "protocol": "tcp://"}
    site = {"scheduler-options": options, "worker-extra-args": ["--tls-key=theirs"]}
    queue = queue_at("slurm", site)
    with dask.config.set({"distributed.scheduler.http.routes": []}):
        cluster, connection = _scheduler_for(queue)
    with cluster:
        assert cluster.scheduler.address.startswith("tls://127.0.0.1:")
    assert connection[0] == "tls://127.0.0.1:9"
    assert queue.unused_settings(connection) == ["--tls-key", "the scheduler's protocol"]
    assert (
        queue_at("slurm", {"scheduler-options": {"port": 7}}).site.scheduler_options({})["port"]
        == 7
    )


def test_a_node_whose_clock_is_a_day_slow_accepts_the_certificate():
    text = new_security().get_tls_config_for_role("worker")["cert"]
    certificate = x509.load_pem_x509_certificate(text.encode())
    assert certificate.not_valid_before_utc < datetime.now(UTC) - timedelta(days=1)
