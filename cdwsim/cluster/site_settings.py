"""What a site's jobqueue.yaml says of one kind of queue.

dask-jobqueue reads each of its lists only if we pass none, so we join them to ours here. A setting
that would overrule the config, or the run's own keys, is not used, and is listed in `unused`.
"""

from collections.abc import Callable
from typing import Any

from cdwsim.cluster.jobqueue_internals import default_settings
from cdwsim.config.cluster import Cluster
from cdwsim.config.queue_kinds import QUEUE_KINDS

_SET_BY_US = ("cores", "memory", "processes", "walltime", "python", "name", "log-directory")
_OLDER_NAMES = {
    "job-extra-directives": "job-extra",
    "job-script-prologue": "env-extra",
    "worker-extra-args": "extra",
}


class SiteSettings:
    """Make this once dask-jobqueue has been imported."""

    def __init__(self, config: Cluster) -> None:
        import dask

        self._config, self._section = config, f"jobqueue.{config.kind}"
        given, usual = dask.config.get(self._section), default_settings(config.kind)
        self._keys = {key.replace("_", "-"): value for key, value in given.items()}
        self._changes = QUEUE_KINDS[config.kind].without_sizes(self._keys)
        overruled = dict.fromkeys(_SET_BY_US) | self._changes
        if "disk" in self._keys:  # HTCondor's jobs must name some
            self._changes["disk"] = self.get("disk") or "1GB"
        self.unused = {
            f"{key}: {self.get(key)}"
            for key, instead in overruled.items()
            if self.get(key) not in (None, instead, usual.get(key))
        }

    def get(self, key: str) -> Any:
        return self._keys.get(key)

    def list_of(self, key: str) -> list[str]:
        """Return one of its lists. HTCondor's directives are a mapping."""
        items = self.get(key) or self.get(_OLDER_NAMES[key]) or []
        if isinstance(items, dict):
            return [f"{name} = {value}" for name, value in items.items()]
        return [items] if isinstance(items, str) else list(map(str, items))

    def for_jobqueue(self) -> dict[str, Any]:
        """Return the changes to Dask's config under which a job's script is to be written."""
        changes = self._changes | dict.fromkeys(_OLDER_NAMES.values())
        return {f"{self._section}.{key}": value for key, value in changes.items()}

    def directives(self, is_overruled: Callable[[str], bool]) -> list[str]:
        directives = self.list_of("job-extra-directives")
        self.unused.update(filter(is_overruled, directives))
        return [directive for directive in directives if not is_overruled(directive)]

    def worker_arguments(self, ours: list[str]) -> list[str]:
        """Return its arguments. Ours are to follow them, since the last of two alike counts."""
        arguments = self.list_of("worker-extra-args")
        words = (word.partition("=")[0] for word in " ".join(arguments).split())
        self.unused.update(word for word in words if word.startswith("--") and word in ours)
        return arguments

    def scheduler_options(self, ours: dict[str, Any]) -> dict[str, Any]:
        """Return the arguments of Dask's scheduler, such as its port, with ours laid over them."""
        given = self.get("scheduler-options") or {}
        options = {key.replace("-", "_"): value for key, value in given.items()}
        if interface := self._config.head_interface or self._config.interface:
            ours = ours | {"interface": interface, "host": None}
        elif "host" not in options:
            options.setdefault("interface", self.get("interface"))
        differing = (key for key in options if key in ours and options[key] != ours[key])
        self.unused.update(f"the scheduler's {key}" for key in differing)
        return options | ours
