"""The files that a sweep's functions have read, as blocks and trials note them."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from cdwsim.errors import FunctionError
from cdwsim.inputs.functions.digests import digest_of
from cdwsim.inputs.functions.reads import UNSTEADY
from cdwsim.protocols.protocol import Protocol

# Under the key of each function, the digest of each file, by the name that the function gives it.
Sources = dict[str, dict[str, str | None]]


def taken(sweep: Protocol) -> Sources:
    """Return what the calls since the last time may depend on."""
    functions = sweep.functions()
    # A law and an observable from one file share their reads, which can be taken only once.
    digests = {reads: reads.take() for reads in {f.reads() for f in functions.values()}}
    return {
        key: {function.name_for(path): d for path, d in digests[function.reads()].items()}
        for key, function in functions.items()
    }


def located(notes: Iterable[Sources], sweep: Protocol) -> Iterator[tuple[str, str | None]]:
    """Yield the path at which each of these files is today, with the digest that it had."""
    functions = sweep.functions()
    entries = {(key, *entry) for note in notes for key in note for entry in note[key].items()}
    for key, name, digest in entries:
        yield functions[key].locate(name), digest


def changed(notes: Iterable[Sources], sweep: Protocol) -> list[str]:
    """Return the paths of the files that are no longer as they were."""
    files = located(notes, sweep)
    return sorted({path for path, was in files if was != UNSTEADY and digest_of(path) != was})


def shown(path: str) -> str:
    """Spell a path as the user would, from the working directory if it lies below that."""
    return os.path.relpath(path) if Path(path).is_relative_to(Path.cwd()) else path


def changed_in_mid_run(path: str, sweep: Protocol) -> FunctionError:
    functions = " or ".join(map(str, sweep.functions().values()))
    return FunctionError(
        f"{functions} reads {shown(path)}, which has changed during the run, or is not the same "
        "for every worker. Run again once it is as you want it. The finished blocks are kept"
    )


def steady(sources: Sources, sweep: Protocol, expected: dict[str, str | None] | None) -> Sources:
    """Return a new block's sources, or refuse the block if one is not as the run `expected`.

    A function may write files unseen, by compiled code or by another program. Unless its trial has
    shown that it does not, a file that changes as it runs is taken for one of those, and left out.
    """
    may_write_unseen = expected is None or UNSTEADY in expected.values()
    kept: Sources = {key: {} for key in sources}
    for key, function in sweep.functions().items():
        for name, digest in sources[key].items():
            path = function.locate(name)
            wanted = (expected or {}).get(path, digest)
            if wanted == UNSTEADY and may_write_unseen:
                continue
            if digest != wanted or digest == UNSTEADY:
                raise changed_in_mid_run(path, sweep)
            kept[key][name] = digest
    return kept
