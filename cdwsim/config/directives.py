"""The lines of a batch job's header: which ask for the same thing, and which for an array."""

import re

# For each queue, a pattern for each thing that we ask for ourselves, in all of its spellings.
_REQUESTS = {
    "slurm": (
        r"--mem(-per-[cg]pu)?\b(?!-)",
        r"-t|--time\b(?!-)",
        r"-p|--partition",
        r"-A|--account",
        r"-c|--cpus-per-(task|gpu)",
        r"-n|--ntasks\b(?!-)",
        r"-J|--job-name",
        r"-o|--output",
        r"-e|--error",
        r"--comment",
    ),
    "pbs": (
        *(f"-{letter}" for letter in "qANoe"),
        r"-l\s*(\S*,)?(select|nodes|ncpus)=",
        r"-l\s*(\S*,)?walltime=",
    ),
    "sge": (
        *(rf"-{letter}\s" for letter in "qPNoeSj"),
        r"-w?c?wd\b",
        r"-pe\s",
        r"-l\s*(\S*,)?h_rt=",
        r"-l\s*(\S*,)?(\w*mem\w*|\w_data|\w_rss)=",
    ),
    "lsf": (*(rf"-{letter}\s" for letter in "qPJnWM"), r"-oo?\s", r"-eo?\s", r"-R.*span\["),
}
_ARRAYS = {
    "slurm": r"-a|--array",
    "pbs": r"-[Jt]",
    "sge": r"-t\s",
    "lsf": r"-J\s*\S*\[",
    "htcondor": r"(?i:queue)\b",
}


def _has(pattern: str, directive: str) -> bool:
    return bool(re.search(rf"(^|\s)({pattern})", directive))


def is_replaced(ours: str, theirs: tuple[str, ...], kind: str) -> bool:
    """Tell whether one of the user's directives asks for what this one of ours does."""
    requests = (pattern for pattern in _REQUESTS.get(kind, ()) if re.match(pattern, ours))
    return any(_has(pattern, directive) for pattern in requests for directive in theirs)


def asks_for_an_array(directive: str, kind: str) -> bool:
    return _has(_ARRAYS[kind], directive)
