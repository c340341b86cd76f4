"""All that we know of each kind of batch queue, in one record for each.

A *directive* is a line of a job script's header, such as `--time=10`. The patterns here are
regular expressions.
"""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

_NEVER = "(?!)"  # a pattern that matches nothing
# Any queue's refusal with these words passes once the user's other jobs end, or it catches up.
_BUSY = "too many|temporarily|try again"


class JobRequest(NamedTuple):
    """This is what the config asks of each job."""

    cores: int
    memory: int  # in bytes
    walltime: int  # in seconds
    queue: str | None
    account: str | None
    directives: tuple[str, ...]  # the site's and the user's own
    comment: str  # marks the jobs of one run


def _has(pattern: str, directives: Iterable[str]) -> bool:
    return any(re.search(rf"(^|\s)({pattern})", directive) for directive in directives)


class QueueKind:
    """A subclass is the record of one queue. It overrides whatever differs from these defaults."""

    # Writing a job's script, which dask-jobqueue does for us:
    jobqueue_name: ClassVar[str]
    mark: ClassVar[str] = ""  # what begins a directive, if a user's may replace ours
    account_key: ClassVar[str] = "account"
    sizes: ClassVar[tuple[str, ...]] = ()  # keys of a site's jobqueue.yaml that would beat ours
    spellings: ClassVar[tuple[str, ...]] = ()  # each matches all the directives for one thing
    array: ClassVar[str]  # matches a directive that asks for a job array
    lacks: ClassVar[tuple[str, ...]] = ()  # the config's keys that mean nothing to it
    memory: ClassVar[str]  # matches a directive up to its amount of memory
    per_core: ClassVar[str] = _NEVER  # is found in that match if the amount is for each core
    memory_unit: ClassVar[str] = ""  # of an amount that has none, if all sites agree on it

    # Submitting it:
    job_id: ClassVar[str]  # finds the `id` in the answer, and any `array` suffix or cluster (`at`)
    limit: ClassVar[str]  # matches a refusal for having too many jobs, which time cures

    # Asking after it. The command prints id|state|reason|comment for each job of the user's.
    list_command: ClassVar[tuple[str, ...]] = ()
    filters: ClassVar[tuple[str, ...]] = ()  # variables that start so would hide our jobs
    started: ClassVar[tuple[str, ...]] = ()  # the states of a job that has left the line
    hopeless: ClassVar[str] = _NEVER  # a reason for which no job like this one can ever start
    held: ClassVar[str] = _NEVER  # a reason for which this job never will, though another may

    def own_directives(self, request: JobRequest) -> list[str]:
        """Return what a job needs beyond the directives that dask-jobqueue writes."""
        return []

    def walltime(self, seconds: int) -> str:
        minutes, seconds = divmod(seconds, 60)
        return "{:02d}:{:02d}:{:02d}".format(*divmod(minutes, 60), seconds)

    def header_options(self, request: JobRequest) -> dict[str, Any]:
        """Return the arguments of dask-jobqueue's job that differ from queue to queue."""
        return {
            "queue": request.queue,
            self.account_key: request.account,
            "walltime": self.walltime(request.walltime),
            "job_extra_directives": [*self.own_directives(request), *request.directives],
        }

    def without_sizes(self, site: Mapping[str, Any]) -> dict[str, Any]:
        """Return the changes to a site's jobqueue.yaml that let the config size the jobs."""
        return dict.fromkeys(self.sizes)

    def for_submission(self, variables: dict[str, str], request: JobRequest) -> dict[str, str]:
        """Return the environment in which a submission gets what the config asks for."""
        return variables

    def is_replaced(self, ours: str, theirs: Iterable[str]) -> bool:
        """Tell whether one of the directives `theirs` asks for the same thing as `ours`."""
        return any(_has(pattern, theirs) for pattern in self.spellings if re.match(pattern, ours))

    def memory_among(self, directives: Iterable[str], cores: int) -> float | None:
        """Return the bytes that these directives ask for a job, or None if they ask for none.

        That is infinite if we cannot tell.
        """
        pattern = rf"({self.memory})(?:(?P<number>\d+\.?\d*) ?(?P<unit>[kmgtKMGT]?))?"
        found = re.search(pattern, "\n".join(directives))
        if not found:
            return None
        number, unit = float(found["number"] or 0), found["unit"] or self.memory_unit
        if not number or not unit or "gpu" in found[0]:
            return math.inf
        amount = number * 1024 ** " KMGT".index(unit.upper())
        return amount * cores if re.search(self.per_core, found[0]) else amount

    def has_several_queues(self, header: list[str], variables: Mapping[str, str]) -> bool:
        """Tell whether a job with this header and environment waits in more than one line."""
        return False

    def asks_for_an_array(self, directive: str) -> bool:
        return _has(self.array, [directive])

    def is_temporary(self, refusal: str) -> bool:
        return bool(re.search(f"{self.limit}|{_BUSY}", refusal, re.IGNORECASE))


class Slurm(QueueKind):
    jobqueue_name = "SLURM"
    mark = "#SBATCH "
    sizes = ("job-cpu", "job-mem")
    spellings = (
        r"--mem(-per-(cpu|gpu|node))?\b(?!-)",
        r"-t|--time(limit)?\b(?!-)",
        r"-p|--partition",
        r"-A|--account",
        r"-c|--cpus-per-(task|gpu)",
        r"-n|--ntasks\b(?!-)",
        r"-J|--job-name",
        r"-o|--output",
        r"-e|--error",
        r"--comment",
        r"-q|--qos",
        r"-C|--constraint",
        r"-M|--clusters?\b(?!-)",
        r"-G|--gpus\b(?!-)",
        r"-S|--core-spec",
        r"-m|--distribution",
        r"--(no-)?requeue",
        r"--(req-switch|switches)",
        r"--(burst-buffer|bb)",
    )
    array = r"-a|--array"
    memory, per_core, memory_unit = r"--mem(-per-\w+)?[= ]", "per-cpu", "M"
    job_id = (
        r"(?:^Submitted batch job |^)(?P<id>\d+)(?P<array>_\S+)?(?:(?: on cluster |;)(?P<at>\S+))?$"
    )
    limit = r"max\w*submit|submitjob"
    list_command = ("squeue", "--all", "--me", "--noheader", "--format=%i|%T|%r|%k")
    filters = ("SQUEUE_", "SCANCEL_")
    started = ("RUNNING", "CONFIGURING")
    # Each of these sets the job against a fixed rule of the site. Reasons that only sound final
    # are left out: InvalidAccount and InvalidQOS can stand until the next round of scheduling, and
    # PartitionNodeLimit, PartitionConfig and BadConstraints depend on which nodes there are today.
    hopeless = (
        r"PartitionTimeLimit|MaxMemPerLimit|(Account|QOS)NotAllowed|DependencyNeverSatisfied"
        r"|(Assoc|QOS)Max\w+Per(Job|Node)|QOSMin"
    )
    # SLURM holds a job whose launch has failed. A hold that a person has set is not ours to evade.
    held = r".*requeued[ _](in[ _])?held|JobHoldMaxRequeue"

    def own_directives(self, request: JobRequest) -> list[str]:
        return [f"--comment={request.comment}"]

    def has_several_queues(self, header: list[str], variables: Mapping[str, str]) -> bool:
        lists = variables.get("SBATCH_PARTITION", "") + variables.get("SBATCH_QOS", "")
        return "," in lists or _has(r"(-p|--partition|-q|--qos)[= ]*\S+,", header)

    def for_submission(self, variables: dict[str, str], request: JobRequest) -> dict[str, str]:
        """Drop the variables that stand for something that the config sets.

        sbatch reads SBATCH_JOB_NAME as `--job-name`, and so on, and prefers that to the header.
        """
        asked = ["--time", "--mem", "--cpus-per-task", "--job-name", "--output", "--error"]
        asked += ["--partition"] * bool(request.queue) + ["--account"] * bool(request.account)
        asked += ["--array-inx", "--wait"]  # a job is no array, and sbatch must return at once
        asked += request.directives

        def overrules(name: str) -> bool:
            if not re.fullmatch(r"SBATCH_\w+|SLURM_(CLUSTERS|HINT)", name):
                return False
            option = "--" + name.partition("_")[2].lower().replace("_", "-")
            return _has(rf"{option}(=|\s|$)", asked) or self.is_replaced(option, asked)

        return {name: value for name, value in variables.items() if not overrules(name)}


class Pbs(QueueKind):
    jobqueue_name = "PBS"
    mark = "#PBS "
    sizes = ("resource-spec",)
    spellings = (
        *(f"-{letter}" for letter in "qANoe"),
        r"-l\s*(\S*,)?(select|nodes|ncpus)=",
        r"-l\s*(\S*,)?(select|mem)=",
        r"-l\s*(\S*,)?walltime=",
    )
    array = r"-[Jt]"
    memory = r"(-l\s*|[,:])mem="
    job_id = r"^(?P<id>\d+(?P<array>\[\])?(?:\.\S+)?)$"
    limit = r"would exceed|maximum number of jobs"

    def header_options(self, request: JobRequest) -> dict[str, Any]:
        """PBS refuses `select` beside a resource for the whole job, so ours then take that form."""
        options = super().header_options(request)
        if _has(r"-l\s*(\S*,)?(v?mem|ncpus|nodes|arch|host)=", request.directives):
            megabytes = math.ceil(request.memory / 2**20)
            options["resource_spec"] = f"ncpus={request.cores}"
            options["job_extra_directives"].insert(0, f"-l mem={megabytes}mb")
        return options

    def for_submission(self, variables: dict[str, str], request: JobRequest) -> dict[str, str]:
        """With PBS_DPREFIX set, qsub would look for another mark, and skip the whole header."""
        return {name: value for name, value in variables.items() if name != "PBS_DPREFIX"}


class Sge(QueueKind):
    jobqueue_name = "SGE"
    mark = "#$ "
    account_key = "project"
    spellings = (
        *(rf"-{letter}\s" for letter in "qPNoeSj"),
        r"-w?c?wd\b",
        r"-pe\s",
        r"-l\s*(\S*,)?h_rt=",
        r"-l\s*(\S*,)?(\w*mem\w*|\w_data|\w_rss)=",
    )
    array = r"-t\s"
    memory, per_core = r"(-l\s*|,)(\w*mem\w*|\w_data|\w_rss)=", ""
    job_id = r"(?:^Your job(?:-array)? |^)(?P<id>\d+)(?P<array>\.\d+-\S+)?(?: |$)"
    limit = r"jobs are allowed"

    def own_directives(self, request: JobRequest) -> list[str]:
        """SGE ignores a script's first line, gives a job one slot, and counts memory per slot."""
        megabytes = math.ceil(request.memory / request.cores / 2**20)
        slots = [f"-pe smp {request.cores}"] if request.cores > 1 else []
        return ["-S /bin/bash", *slots, f"-l mem_free={megabytes}M"]

    def without_sizes(self, site: Mapping[str, Any]) -> dict[str, Any]:
        """Keep the site's resources, all but memory and time."""
        resources = (site.get("resource-spec") or "").split(",")
        others = [r for r in resources if not self.is_replaced(f"-l {r}", ("-l mem=", "-l h_rt="))]
        return {"resource-spec": ",".join(others) or None}


class Lsf(QueueKind):
    jobqueue_name = "LSF"
    mark = "#BSUB "
    account_key = "project"
    sizes = ("ncpus", "mem")
    spellings = (*(rf"-{letter}\s" for letter in "qPJnWM"), r"-oo?\s", r"-eo?\s", r"-R.*span\[")
    array = r"-J\s*\S*\["
    memory, per_core = r"-M\s+", ""
    job_id = r"^Job <(?P<id>\d+)>"
    limit = r"pending job threshold"

    def walltime(self, seconds: int) -> str:
        """LSF counts whole minutes."""
        return "{:02d}:{:02d}".format(*divmod(math.ceil(seconds / 60), 60))

    def for_submission(self, variables: dict[str, str], request: JobRequest) -> dict[str, str]:
        """Without LSB_NTRIES, bsub would retry at its limit of jobs for ever."""
        return variables | {"LSB_NTRIES": "1"}


class HTCondor(QueueKind):
    jobqueue_name = "HTCondor"
    spellings = (r"(?i:request_?memory)", r"(?i:request_?cpus)")
    array = r"(?i:queue)\b"
    lacks = ("queue", "account")
    memory, memory_unit = r"(?i:request_?memory)\s*=\s*", "M"
    job_id = r"submitted to cluster (?P<id>\d+)"
    limit = r"max_jobs|would exceed"

    def header_options(self, request: JobRequest) -> dict[str, Any]:
        """HTCondor has no queues or walltime of its own, and its directives are `key = value`."""
        pairs = (directive.partition("=") for directive in request.directives)
        return {"job_extra_directives": {k.strip(): v.strip() for k, _, v in pairs}}


QUEUE_KINDS: dict[str, QueueKind] = {
    kind.jobqueue_name.lower(): kind() for kind in (Slurm, Pbs, Sge, Lsf, HTCondor)
}
