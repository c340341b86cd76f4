"""Job scripts and the fleet's decisions, against stand-ins for each queue's commands."""

import os
import re
import shlex
import subprocess
import sys
import threading

import dask
import pytest
from running import CDWSIM, blocks, configure, run, wait_for

from cdwsim.cluster.commands import JobId, Refusal
from cdwsim.cluster.fleet import Fleet
from cdwsim.cluster.queues import Queue
from cdwsim.config.cluster import Cluster
from cdwsim.config.file import read_config
from cdwsim.errors import InputError, RunError
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.resources import describe, require_resources

COUNT = "n=$(($(cat submitted 2>/dev/null | wc -l) + 1)); echo $n >> submitted"
SBATCH = f'{COUNT}; echo $n >> queued; echo "Submitted batch job $n"'
LIMIT = "sbatch: error: QOSMaxSubmitJobPerUserLimit"


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Puts a shell script on the PATH. At first they make a SLURM that takes every job."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")

    def define(name, body):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    define("sbatch", SBATCH)
    define("squeue", "cat queued")
    define("scancel", 'echo "$@" >> cancelled')
    for name in ("submitted", "queued", "cancelled"):
        (tmp_path / name).touch()
    return define


class Trial:
    """A fleet of jobs with two cores, whose time passes only when told to."""

    def __init__(self, folder, workers=4, **keys):
        self.folder, self.now = folder, 0
        config = Cluster(kind="slurm", cores=2, workers=workers, **keys)
        queue = Queue(config, folder, folder / "logs")
        self.fleet = Fleet(queue, [], lambda: self.now)

    def passes(self, seconds, n_tasks, **busy):
        for _ in range(0, seconds, 5):
            self.now += 5
            self.fleet.tend(n_tasks, busy)
        return [(self.folder / name).read_text().split() for name in ("submitted", "cancelled")]


@pytest.fixture
def trial(command, tmp_path):
    return Trial(tmp_path)


@pytest.mark.parametrize(("n_tasks", "jobs"), [(0, 0), (1, 1), (2, 1), (3, 2), (99, 2)])
def test_whole_jobs_are_asked_for_once_and_keep_their_place(trial, n_tasks, jobs):
    submitted, cancelled = trial.passes(600, n_tasks)
    assert (len(submitted), cancelled) == (jobs, [])
    trial.fleet.close()
    assert trial.passes(10, n_tasks) == [submitted, submitted]


def test_only_a_job_with_no_busy_worker_is_let_go(trial):
    trial.passes(5, 4)
    assert trial.passes(15, 1, cdwsim0=False, cdwsim1=True) == [["1", "2"], []]
    assert trial.passes(600, 1, cdwsim0=False, cdwsim1=True) == [["1", "2"], ["1"]]
    assert trial.passes(600, 0, cdwsim1=False) == [["1", "2"], ["1"]]  # later steps will need it


def test_a_job_that_ends_is_replaced(trial, tmp_path):
    trial.passes(5, 4)
    trial.passes(5, 4, cdwsim0=True, cdwsim1=True)
    assert trial.passes(10, 4, cdwsim1=True)[0] == ["1", "2"]  # its worker may be restarting
    (tmp_path / "cdwsim0.ended").touch()
    # It is cancelled too, since the queue may have put it back in line.
    assert trial.passes(5, 4, cdwsim1=True) == [["1", "2", "3"], ["1"]]


def test_a_submit_limit_only_delays(trial, command, capsys):
    command("sbatch", f"echo '{LIMIT}' >&2; exit 1")
    assert trial.passes(2000, 4)[0] == []
    assert capsys.readouterr().err.count(LIMIT) == 1
    command("sbatch", SBATCH)
    assert trial.passes(70, 4)[0] == ["1", "2"]


def test_no_refusal_ends_a_run_that_has_a_job(trial, command):
    trial.passes(5, 1)
    command("sbatch", "echo 'some reason of this site' >&2; exit 1")
    assert trial.passes(2000, 4, cdwsim0=True) == [["1"], []]


def test_a_first_submission_may_fail_but_not_every_one(trial, command, tmp_path):
    command("sbatch", "echo 'invalid partition' >&2; exit 1")
    with pytest.raises(RunError, match="the queue refused a job: invalid partition"):
        Trial(tmp_path).passes(30, 4)
    trial.passes(5, 4)
    command("sbatch", SBATCH)
    assert trial.passes(5, 4)[0] == ["1", "2"]


def test_jobs_on_another_cluster_are_looked_for_and_cancelled_there(trial, command):
    command("sbatch", SBATCH.replace('$n"', '$n on cluster far"'))
    command("squeue", 'case "$*" in *--clusters=far*) echo "CLUSTER: far"; cat queued; esac')
    assert trial.passes(600, 2) == [["1"], []]
    trial.fleet.close()
    assert trial.passes(5, 2)[1] == ["--clusters=far", "1"]


def test_a_listing_that_fails_says_nothing_but_an_empty_one_does(trial, command):
    command("squeue", "exit 1")
    assert trial.passes(100, 2) == [["1"], []]
    command("squeue", "true")
    with pytest.raises(RunError, match="ended before its workers joined"):
        trial.passes(100, 2)


@pytest.mark.parametrize(
    ("kind", "submit", "answer", "job"),
    [
        ("slurm", "sbatch", "Note: 3 hours of credit left\nSubmitted batch job 71", "71"),
        ("pbs", "qsub", "71.server", "71.server"),
        ("sge", "qsub", 'Your job 71 ("cdwsim") has been submitted', "71"),
        ("lsf", "bsub", "Job <71> is submitted to queue <long>.", "71"),
        ("htcondor", "condor_submit", "1 job(s) submitted to cluster 71.", "71"),
    ],
)
def test_each_queue_gives_an_id_or_its_reason(command, tmp_path, kind, submit, answer, job):
    queue = Queue(Cluster(kind=kind), tmp_path, tmp_path / "logs")
    command(submit, f"cat \"$@\" > received; echo '{answer}'")
    assert queue.submit("j", []) == JobId(job, None)
    assert (tmp_path / "received").read_text() == queue.script("j", [])
    command(submit, "echo 'No such queue.' >&2; exit 255")
    with pytest.raises(Refusal, match="No such queue"):
        queue.submit("j", [])


@pytest.mark.parametrize(
    ("kind", "directives"),
    [
        ("slurm", ["-p long", "-A mine", "-t 36:00:00", "--cpus-per-task=4", "--mem=8G"]),
        ("pbs", ["-q long", "-A mine", "walltime=36:00:00", "ncpus=4:mem=7630MB"]),
        ("sge", ["-q long", "-P mine", "h_rt=36:00:00", "-pe smp 4", "mem_free=1908M"]),
        ("lsf", ["-q long", '-P "mine"', "-W 36:00\n", "-n 4"]),
        ("htcondor", ["DaskWorkerCores = 4", "a = b"]),
    ],
)
def test_each_queue_is_asked_for_what_the_config_says(tmp_path, kind, directives):
    keys = {"job_extra_directives": ["a = b"]}
    keys |= {} if kind == "htcondor" else {"queue": "long", "account": "mine"}
    config = Cluster(kind=kind, cores=4, walltime="1-12:00:00", interface="lo", **keys)
    script = Queue(config, tmp_path, tmp_path / "logs").script("j", [])
    expected = [*directives, "--interface lo", "--nworkers 4", "--lifetime 129000s"]
    assert [text for text in expected if text not in script] == []


def test_a_users_own_resources_for_sge_replace_ours(tmp_path):
    config = Cluster(kind="sge", cores=4, job_extra_directives=["-pe omp 4", "-l h_vmem=4G"])
    assert not re.search("smp|mem_free", Queue(config, tmp_path, tmp_path).script("j", []))


@pytest.mark.parametrize("kind", ["slurm", "pbs", "sge", "lsf", "htcondor"])
def test_paths_reach_the_worker_whole_and_the_job_signs_off(tmp_path, monkeypatch, kind):
    folder = tmp_path / 'Jo\'s "runs" é'
    folder.mkdir()
    (folder / "python").write_text('#!/bin/sh\nprintf "%s\\n" "$@"')
    (folder / "python").chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(folder / "python"))
    queue = Queue(Cluster(kind=kind), folder, folder / "logs")
    script = queue.script("j", ["tls://127.0.0.1:1", "--tls-key", str(folder / "key")])
    if kind == "htcondor":  # it hands this to /bin/sh, with each kind of quote written twice
        script = re.search(r"""Arguments = "-c '(.*)'"\n""", script)[1]
        script = script.replace("''", "'").replace('""', '"')
    else:
        log = re.search(r"^#\S+ -o (.*)", script, re.M)[1]
        assert shlex.split(log)[0].startswith(f"{folder}/logs/")
    assert str(folder / "key") in subprocess.check_output(["sh", "-c", script], text=True).split(
        "\n"
    )
    assert queue.ended_scripts() == {"j"}


def test_default_blocks_fit_a_workers_lifetime(tmp_path):
    longest = {}
    for walltime in ("1m", "9h"):
        cluster, sweep = {"kind": "slurm", "walltime": walltime}, {"block_size": None}
        configure(tmp_path, {2**22: 3 * 10**6}, sweep=sweep, cluster=cluster, results=str(tmp_path))
        plan = Plan(read_config(tmp_path / "config.yaml"))
        longest[walltime] = max(block.seconds for block in plan.missing.values())
    assert longest["1m"] < 5 < 40 < longest["9h"]


@pytest.mark.parametrize(
    ("sizes", "sweep", "message"),
    [
        ({2**20: 1}, {"model": "full", "lam": 2}, "one realization at L = 1048576 takes about"),
        ({2**22: 10**4}, {"block_size": 10**4}, "Raise cluster.walltime, or lower block_size"),
    ],
)
def test_what_no_worker_can_finish_is_refused_at_once(command, tmp_path, sizes, sweep, message):
    configure(tmp_path, sizes, sweep=sweep, cluster={"kind": "slurm", "walltime": "1m"})
    assert message in run(tmp_path, status=1).splitlines()[-1]
    assert not (tmp_path / "submitted").read_text()
    assert not blocks(tmp_path / "results")


def test_a_queue_that_is_not_installed(tmp_path):
    configure(tmp_path, cluster={"kind": "lsf"})
    output = run(tmp_path, env={"PATH": f"{os.path.dirname(CDWSIM[0])}:/bin"}, status=1)  # noqa: PTH120
    assert "kind: lsf needs the command bsub" in output


def cancelled(folder):
    return set((folder / "cancelled").read_text().split())


def test_the_users_filters_reach_no_command(trial, command, tmp_path, monkeypatch):
    for name in ("SQUEUE_PARTITION", "SCANCEL_ACCOUNT", "SBATCH_TIMELIMIT", "SBATCH_QOS"):
        monkeypatch.setenv(name, "other")
    command("sbatch", f"env | grep ^SBATCH > seen; {SBATCH}")
    command("squeue", '[ -n "$SQUEUE_PARTITION" ] || cat queued')
    command("scancel", '[ -n "$SCANCEL_ACCOUNT" ] || echo "$@" >> cancelled')
    assert trial.passes(600, 2) == [["1"], []]
    trial.fleet.close()
    assert cancelled(tmp_path) == {"1"}
    assert (tmp_path / "seen").read_text() == "SBATCH_QOS=other\n"


@pytest.mark.parametrize(
    ("reason", "is_hopeless"),
    [
        ("PartitionTimeLimit", True),
        ("QOSMaxWallDurationPerJobLimit", True),
        ("AssocMaxCpuPerJobLimit", True),
        ("QOSMaxJobsPerUserLimit", False),
        ("PartitionDown", False),
        ("PartitionNodeLimit", False),
        ("InvalidAccount", False),
        ("InvalidQOS", False),
        ("JobHeldAdmin", False),
        ("JobHeldUser", False),
        ("Priority", False),
    ],
)
def test_the_queues_reason_is_told_and_only_a_hopeless_one_stops(
    trial, command, reason, is_hopeless
):
    command("squeue", f"sed 's/$/|PENDING|{reason}|/' queued")
    trial.passes(10, 2)
    assert trial.fleet.news() == {"running": 0, "waiting": {"1": reason}, "refusal": ""}
    if is_hopeless:
        with pytest.raises(RunError, match=f"never start our jobs, and gives the reason {reason}"):
            trial.passes(30, 2)
    else:
        assert trial.passes(3000, 2) == [["1"], []]


@pytest.mark.parametrize(
    "reason",
    ["launch failed requeued held", "user_env_retrieval_failed_requeued_held", "JobHoldMaxRequeue"],
)
def test_a_job_that_is_held_for_good_is_replaced_but_not_for_ever(trial, command, capsys, reason):
    command("squeue", f"sed '1s/$/|PENDING|{reason}|/' queued")
    assert trial.passes(600, 2) == [["1", "2"], ["1"]]
    assert f"Job 1 is held for good, and is replaced: {reason}" in capsys.readouterr().err
    command("squeue", f"sed 's/$/|PENDING|{reason}|/' queued")
    with pytest.raises(RunError, match="ended before its workers joined"):
        trial.passes(600, 2)


@pytest.mark.parametrize(
    ("kind", "submit", "refusal"),
    [
        ("slurm", "sbatch", "AssocMaxSubmitJobLimit"),
        ("pbs", "qsub", "Maximum number of jobs for user ada already in queue workq"),
        ("pbs", "qsub", "would exceed queue generic per-user limit"),
        ("sge", "qsub", "job rejected: only 50 jobs are allowed per user"),
        ("lsf", "bsub", "User <ada>: Pending job threshold reached"),
        ("htcondor", "condor_submit", "Number of submitted jobs would exceed MAX_JOBS_PER_OWNER"),
    ],
)
def test_each_queues_limit_on_jobs_is_waited_out(command, tmp_path, kind, submit, refusal):
    now = [0]
    fleet = Fleet(Queue(Cluster(kind=kind, workers=1), tmp_path, tmp_path), [], lambda: now[0])
    command(submit, f"echo '{refusal}' >&2; exit 1")
    for now[0] in range(0, 3000, 300):
        fleet.tend(1, {})
    assert fleet.news()["refusal"] == refusal
    command(submit, "echo 'unknown queue' >&2; exit 1")
    now[0] += 300
    with pytest.raises(RunError, match="refused a job: unknown queue"):
        fleet.tend(1, {})


@pytest.mark.parametrize(
    ("variable", "keys", "is_kept"),
    [
        ("SBATCH_PARTITION", {}, True),
        ("SBATCH_PARTITION", {"queue": "a"}, False),
        ("SBATCH_PARTITION", {"job_extra_directives": ["-p a"]}, False),
        ("SBATCH_ACCOUNT", {"job_extra_directives": ["--nice --account a"]}, False),
        ("SBATCH_QOS", {"job_extra_directives": ["-qa"]}, False),
        ("SBATCH_RESERVATION", {"job_extra_directives": ["--reservation=a"]}, False),
        ("SBATCH_RESERVATION", {"job_extra_directives": ["--qos=a"]}, True),
        ("SBATCH_GRES", {"job_extra_directives": ["--gres-flags=a"]}, True),
        ("SBATCH_NO_REQUEUE", {"job_extra_directives": ["--requeue"]}, False),
        ("SLURM_CLUSTERS", {"job_extra_directives": ["-M a"]}, False),
        ("SLURM_CONF", {}, True),
        ("SBATCH_MEM_BIND", {}, True),
        *(
            (f"SBATCH_{name}", {}, False)
            for name in ("MEM_PER_NODE", "OUTPUT", "WAIT", "ARRAY_INX")
        ),
        ("PBS_DPREFIX", {"kind": "pbs"}, False),
    ],
)
def test_a_variable_serves_only_where_the_config_is_silent(
    command, tmp_path, monkeypatch, variable, keys, is_kept
):
    monkeypatch.setenv(variable, "profile")
    for submit in ("sbatch", "qsub"):
        command(submit, "env > seen; echo 71")
    Queue(Cluster(**{"kind": "slurm"} | keys), tmp_path, tmp_path).submit("j", [])
    assert (f"{variable}=profile" in (tmp_path / "seen").read_text().split("\n")) == is_kept


@pytest.mark.parametrize(
    ("keys", "variable"),
    [({"queue": "a,b"}, ""), ({"job_extra_directives": ["--partition=a,b"]}, ""), ({}, "a,b")],
)
def test_in_several_partitions_no_reason_is_hopeless(
    command, tmp_path, monkeypatch, keys, variable
):
    monkeypatch.setenv("SBATCH_PARTITION", variable)
    command("squeue", "sed 's/$/|PENDING|PartitionTimeLimit|/' queued")
    assert Trial(tmp_path, **keys).passes(600, 2) == [["1"], []]


def test_a_job_that_works_keeps_the_run_alive_beside_a_hopeless_one(trial, command):
    command("squeue", "sed 's/$/|PENDING|PartitionTimeLimit|/' queued")
    assert trial.passes(600, 4, cdwsim0=True) == [["1", "2"], []]


def test_a_submission_that_answers_after_the_end_is_cancelled_and_delays_no_other(
    trial, command, tmp_path
):
    trial.passes(5, 2)
    command("sbatch", f"touch asked; while [ ! -e go ]; do sleep 0.1; done; {SBATCH}")
    slow = threading.Thread(target=trial.passes, args=(5, 4))
    slow.start()
    try:
        wait_for((tmp_path / "asked").exists)
        trial.fleet.close()
        assert cancelled(tmp_path) == {"1"}
    finally:
        (tmp_path / "go").touch()
        slow.join()
    wait_for(lambda: cancelled(tmp_path) == {"1", "2"}, 20)


def test_a_job_that_was_accepted_in_spite_of_an_error_is_found_by_its_comment(
    trial, command, tmp_path
):
    accept = """sed -n 's/^#SBATCH --comment=/77|PENDING|None|/p' "$1" > queued"""
    command(
        "sbatch",
        f"{accept}; echo '5|PENDING|None|other' >> queued; echo 'Socket timed out' >&2; exit 1",
    )
    trial.passes(5, 2)
    trial.fleet.close()
    wait_for(lambda: cancelled(tmp_path) == {"77"}, 20)


def test_a_cancellation_that_fails_is_tried_again(trial, command, tmp_path):
    trial.passes(5, 2)
    command("scancel", '[ -e tried ] && echo "$@" >> cancelled || { touch tried; exit 1; }')
    trial.fleet.close()
    wait_for(lambda: cancelled(tmp_path) == {"1"}, 20)


def test_the_jobs_of_a_run_that_is_killed_are_cancelled(command, tmp_path):
    code = (
        "import os, pathlib; from cdwsim.cluster.queues import *; here = pathlib.Path();"
        "Queue(Cluster(kind='slurm'), here, here).submit('j', []); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == -9
    wait_for(lambda: cancelled(tmp_path) == {"1"}, 20)


@pytest.mark.parametrize("heeds_the_variable", [True, False])
def test_the_pending_limit_of_lsf_is_waited_out(command, tmp_path, monkeypatch, heeds_the_variable):
    monkeypatch.setattr("cdwsim.cluster.queues._COMMAND_SECONDS", 9 if heeds_the_variable else 0.05)
    waits = '[ "$LSB_NTRIES" = 1 ] || exit 0' if heeds_the_variable else "sleep 1"
    command("bsub", f"echo 'Pending job threshold reached' >&2; {waits}; exit 255")
    now = [0]
    fleet = Fleet(Queue(Cluster(kind="lsf", workers=1), tmp_path, tmp_path), [], lambda: now[0])
    for now[0] in range(0, 3000, 300):
        fleet.tend(1, {})
    command("bsub", "echo 'Job <71> is submitted to queue <long>.'")
    monkeypatch.setattr("cdwsim.cluster.queues._COMMAND_SECONDS", 9)
    now[0] += 300
    fleet.tend(1, {})
    assert list(fleet.waiting()) == ["71"]


def header(tmp_path, kind, *directives, **keys):
    config = Cluster(kind=kind, cores=8, memory="32GB", job_extra_directives=directives, **keys)
    script = Queue(config, tmp_path, tmp_path).script("j", [])
    return re.findall(r"^#[^! ]+ (.*)", script, re.M)


@pytest.mark.parametrize(
    ("kind", "directive", "ours"),
    [
        ("slurm", "--mem-per-cpu=2G", "--mem=30G"),
        ("slurm", "--gres=gpu:1 --mem-per-gpu 2G", "--mem=30G"),
        ("slurm", "--time=2:00:00", "-t 01:00:00"),
        ("slurm", "-c4", "--cpus-per-task=8"),
        ("slurm", "--mem-bind=local", None),
        ("slurm", "--time-min=10", None),
        ("pbs", "-l nodes=1:ppn=8", "-l select=1:ncpus=8:mem=30GB"),
        ("pbs", "-l place=scatter", None),
        ("sge", "-S /bin/sh", "-S /bin/bash"),
        ("sge", "-l arch=x,h_rt=9:00:00", "-l h_rt=01:00:00"),
        ("lsf", "-M 8G", "-M 32000000"),
        ("lsf", '-R "rusage[mem=4000]"', None),
    ],
)
def test_a_users_directive_replaces_ours_and_no_other(tmp_path, kind, directive, ours):
    plain, given = header(tmp_path, kind), header(tmp_path, kind, directive)
    gone = [line for line in plain if line not in given and not line.startswith("--comment")]
    assert (gone, given[-1]) == ([ours] if ours else [], directive)


@pytest.mark.parametrize(
    ("directive", "ours"),
    [
        ("-l mem=8gb", ["-l ncpus=8"]),
        ("-l ncpus=4", ["-l mem=30518mb"]),
        ("-l nodes=1:ppn=8", ["-l mem=30518mb"]),
        ("-l vmem=64gb", ["-l ncpus=8", "-l mem=30518mb"]),
        ("-l select=1:ncpus=8:mem=9gb", []),
    ],
)
def test_pbs_never_gets_select_beside_a_resource_of_the_whole_job(tmp_path, directive, ours):
    resources = [line for line in header(tmp_path, "pbs", directive) if re.match("-l [^w]", line)]
    assert resources == [*ours, directive]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "htcondor", "queue": "a"}, "queue: has no effect with kind: htcondor"),
        ({"kind": "htcondor", "account": "a"}, "account: has no effect"),
        ({"kind": "htcondor", "job_extra_directives": ["--qos a"]}, "must read `key = value`"),
        ({"kind": "slurm", "job_extra_directives": ["#SBATCH --qos=a"]}, "would be a comment"),
    ],
)
def test_a_key_that_would_have_no_effect_is_refused(tmp_path, keys, message):
    configure(tmp_path, cluster=keys)
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "config.yaml")


@pytest.mark.parametrize(
    ("kind", "memory", "directive", "fits"),
    [
        ("slurm", "1GB", None, False),
        ("slurm", "2GB", None, True),
        ("slurm", None, "--mem=1000", False),
        ("slurm", None, "--mem-per-cpu=100M", False),
        ("slurm", "1GB", "--mem-per-cpu=500M", True),
        ("slurm", "1GB", "--mem=0", True),  # all that the node has
        ("pbs", None, "-l select=1:ncpus=4:mem=1gb", False),
        ("sge", None, "-l h_vmem=200M", False),
        ("sge", None, "-l h_vmem=1G", True),
        ("lsf", None, "-M 100", True),  # in a unit that the site chooses
        ("htcondor", None, "request_memory = 1 GB", False),
    ],
)
def test_a_job_whose_memory_cannot_hold_its_workers_is_refused(
    tmp_path, kind, memory, directive, fits
):
    cluster = {"kind": kind, "cores": 4, "workers": 5, "memory": memory}
    cluster["job_extra_directives"] = [directive] if directive else []
    configure(tmp_path, cluster=cluster, results=str(tmp_path / "results"))
    plan = Plan(read_config(tmp_path / "config.yaml"))
    assert "on 8 workers in jobs of 4" in describe(plan)
    if fits:
        require_resources(plan)
    else:
        with pytest.raises(RunError, match=r"needs about 1\.2 GB: 30\d MB for each of its workers"):
            require_resources(plan)


@pytest.mark.parametrize("kind", ["slurm", "pbs", "sge", "lsf"])
def test_a_sites_sizes_do_not_overrule_ours(tmp_path, kind):
    plain = header(tmp_path, kind)
    site = {"slurm.job-cpu": 1, "slurm.job-mem": "4G", "lsf.ncpus": 1, "lsf.mem": 10**9}
    site |= {"pbs.resource-spec": "select=1:ncpus=1", "sge.resource-spec": "m_mem_free=1G,arch=x"}
    with dask.config.set({f"jobqueue.{key}": value for key, value in site.items()}):
        changed = set(header(tmp_path, kind)) ^ set(plain)
    assert {line for line in changed if "--comment" not in line} == (
        {"-l arch=x"} if kind == "sge" else set()
    )


@pytest.mark.parametrize(
    ("kind", "directive"),
    [
        ("slurm", "--array=0-3"),
        ("slurm", "-a 1-2"),
        ("pbs", "-J 1-4"),
        ("sge", "-t 1-4"),
        ("lsf", '-J "a[1-4]"'),
    ],
)
def test_a_job_array_is_refused(tmp_path, kind, directive):
    configure(tmp_path, cluster={"kind": kind, "job_extra_directives": [directive]})
    with pytest.raises(InputError, match="asks for a job array"):
        read_config(tmp_path / "config.yaml")


@pytest.mark.parametrize(
    ("kind", "answer", "job"),
    [
        ("pbs", "71[].server", "71[].server"),
        ("sge", 'Your job-array 71.1-4:1 ("a") has been submitted', "71"),
    ],
)
def test_an_array_that_a_site_makes_of_a_job_is_cancelled(command, tmp_path, kind, answer, job):
    command("qsub", f"echo '{answer}'")
    command("qdel", 'echo "$@" >> cancelled')
    with pytest.raises(RunError, match="job array"):
        Queue(Cluster(kind=kind), tmp_path, tmp_path).submit("j", [])
    assert cancelled(tmp_path) == {job}


@pytest.mark.slow
def test_the_head_may_use_another_interface_than_the_nodes(command, tmp_path):
    command("sbatch", 'cp "$1" script; echo "no such account" >&2; exit 1')
    configure(tmp_path, cluster={"kind": "slurm", "interface": "ib0", "head_interface": "lo"})
    assert "no such account" in run(tmp_path, status=1)
    assert re.search(
        r"tls://127\.0\.0\.1:.*--interface ib0|--interface ib0.*tls://127\.0\.0\.1:",
        (tmp_path / "script").read_text(),
    )
