"""What a plan knows of its users' functions: their trials, and the edition of their blocks to use.

It is noted in the results folder, so that a run with nothing to do calls no function.
"""

import hashlib
import json
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path

from cdwsim import checksummed
from cdwsim.inputs.functions.clues import digest_of_clue, in_words
from cdwsim.protocols.declarations import Trial
from cdwsim.protocols.protocol import Protocol
from cdwsim.store import editions
from cdwsim.store.blocks import series_folder
from cdwsim.sweeps import sources
from cdwsim.sweeps.sources import Sources


def measure_D() -> float:
    """Return the seconds that NumPy takes to draw one number here: the unit of all our costs."""
    import numpy as np  # a run with nothing to do does without it

    generator, buffer, times = np.random.default_rng(), np.empty(2**17), []
    for _ in range(201):
        start = time.perf_counter()
        generator.random(out=buffer)
        times.append(time.perf_counter() - start)
    return float(np.median(times)) / buffer.size


current_D = cache(measure_D)  # one value for a trial and for the estimate that rests on it


@dataclass
class _Note:
    """This is what trials have shown of one physics and seed. Its keys of L are texts."""

    time: dict[str, float] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    outputs: dict[str, int] = field(default_factory=dict)
    editions: dict[str, str] = field(default_factory=dict)
    # What trials and replays have read, by the edition's folder. Its blocks may have noted less.
    sources: dict[str, Sources] = field(default_factory=dict)
    clues: Sources = field(default_factory=dict)


def _united(notes: list[Sources]) -> Sources:
    united: Sources = {}
    for note in notes:
        for key, files in note.items():
            united[key] = united.get(key, {}) | files
    return united


_HANDED_ON: dict[tuple[Path, int], "Trials"] = {}


class Trials:
    def __init__(self, root: Path, seed: int) -> None:
        self._root, self._seed = root, seed
        self._notes: dict[Path, _Note] = {}
        self._tried: set[str] = set()  # the sizes that were tried now, by their plain folders
        self._causes: dict[str, list[str]] = {}  # why such a size starts a new edition

    @staticmethod
    def of(root: Path, seed: int) -> "Trials":
        return _HANDED_ON.pop((root, seed), None) or Trials(root, seed)

    def hand_on(self) -> None:
        """Spare the next plan these trials. `cdwsim run` plans, and then its Snakefile does."""
        _HANDED_ON[self._root, self._seed] = self

    def keep(self) -> None:
        """Write the notes to the results folder, if anything has been tried."""
        if not self._tried:
            return
        for file, note in self._notes.items():
            checksummed.write(file, json.dumps(asdict(note)).encode())

    def _note_of(self, sweep: Protocol) -> _Note:
        name = hashlib.sha256(f"{sweep.folder()} {self._seed}".encode()).hexdigest()[:16]
        file = self._root / f"state/trials/{name}.json"
        if file not in self._notes:
            self._notes[file] = _Note(**json.loads(checksummed.read(file) or "{}"))
        return self._notes[file]

    def _folder(self, sweep: Protocol, L: int, edition: str = "") -> str:
        return series_folder(sweep, self._seed, L, edition)

    def _sources_of(self, sweep: Protocol, L: int, edition: str) -> list[Sources]:
        folder = self._folder(sweep, L, edition)
        of_blocks = editions.sources_of(editions.blocks_in(self._root / folder))
        return [self._note_of(sweep).sources.get(folder, {}), *of_blocks]

    def _stored(self, sweep: Protocol, L: int) -> list[str]:
        """List the editions that have blocks, beginning with the one that was last in use."""
        last = self._note_of(sweep).editions.get(str(L))
        stored = editions.stored_editions(sweep, self._seed, L, self._root)
        return sorted(stored, key=lambda edition: edition != last)

    def has_tried(self, sweep: Protocol) -> bool:
        return all(self._folder(sweep, L) in self._tried for L in sweep.realizations)

    def _edition(self, sweep: Protocol, L: int) -> tuple[str, list[Sources]]:
        """Return the edition to use, as far as the files tell, and what was read for it."""
        last = self._note_of(sweep).editions.get(str(L))  # which may have no blocks yet
        stored = self._stored(sweep, L)
        candidates = stored if last is None or last in stored else [last, *stored]
        for edition in candidates:
            read = self._sources_of(sweep, L, edition)
            if self._folder(sweep, L) in self._tried or not sources.changed(read, sweep):
                return edition, read
        return editions.new_edition([], stored), []

    def known(self, sweep: Protocol) -> Trial:
        """Return what is known of the sweep's functions, without calling any."""
        if not sweep.functions():
            return Trial({}, {}, {})
        note, sizes = self._note_of(sweep), sweep.realizations
        chosen = {L: self._edition(sweep, L) for L in sizes}
        read = [files for _, notes in chosen.values() for files in notes]
        return Trial(
            time={L: note.time[str(L)] for L in sizes if str(L) in note.time},
            values={L: note.values[str(L)] for L in sizes if str(L) in note.values},
            outputs=note.outputs,
            editions={L: edition for L, (edition, _) in chosen.items()},
            reads=dict(sources.located(read, sweep)) if note.editions else None,
        )

    def _changed_clues(self, sweep: Protocol) -> Iterator[str]:
        for key, function in sweep.functions().items():
            for clue, digest in self._note_of(sweep).clues.get(key, {}).items():
                if digest_of_clue(clue, function) != digest:
                    yield sources.shown(in_words(clue, function))

    def doubt_about(self, sweep: Protocol) -> str:
        """Say why its stored blocks need a replay even if none is to be added, or return ""."""
        if not sweep.functions():
            return ""
        replayed = self._note_of(sweep).editions
        if any(str(L) not in replayed for L in sweep.realizations):
            return "no run here has replayed its blocks"
        clue = min(self._changed_clues(sweep), default=None)
        return f"{clue} has changed since its blocks were last replayed" if clue else ""

    def make(self, points: list[Protocol]) -> None:
        """Try the points of one scan, and choose for each size an edition that replays alike."""
        from cdwsim.sweeps.trial import run_trial  # a run with nothing to do needs no NumPy

        found = run_trial(points, self._seed, current_D())
        for sweep, (trial, read, clues) in zip(points, found, strict=True):
            note = self._note_of(sweep)
            note.time |= {str(L): value for L, value in trial.time.items()}
            note.values |= {str(L): value for L, value in trial.values.items()}
            note.outputs = trial.outputs
            for L in sweep.realizations:
                if self._folder(sweep, L) not in self._tried:
                    self._choose(sweep.with_trial(trial), L, read)
            note.clues = clues

    def _choose(self, sweep: Protocol, L: int, read: dict[int, Sources]) -> None:
        """Note the first stored edition that still serves this size, or else a new one.

        `read` is what the trial has read at each size.
        """
        note = self._note_of(sweep)
        stored = self._stored(sweep, L)
        causes = []  # for each edition in turn, why it does not serve
        for edition in stored:
            changed = sources.changed(self._sources_of(sweep, L, edition), sweep)
            if changed:
                causes.append([f"{sources.shown(path)} has changed" for path in changed])
                continue
            replayed = self._replay(sweep, L, edition)
            if replayed is None:
                clues = [f"{clue} has changed" for clue in sorted(self._changed_clues(sweep))]
                causes.append([*clues, "a replay of the stored ones gives other numbers"])
                continue
            folder = self._folder(sweep, L, edition)
            earlier = note.sources.get(folder, {})
            note.sources[folder] = _united([earlier, *replayed, read.get(L, {})])
            break
        else:
            edition = editions.new_edition(read.values(), stored)
            note.sources[self._folder(sweep, L, edition)] = read.get(L, {})
            edited = editions.edited_files(sweep, self._seed, L, self._root)
            own_files = [f"{sources.shown(path)} has changed" for path in edited]
            self._causes[self._folder(sweep, L)] = causes[0] if causes else own_files
        note.editions[str(L)] = edition
        self._tried.add(self._folder(sweep, L))

    def _replay(self, sweep: Protocol, L: int, edition: str) -> list[Sources] | None:
        from cdwsim.store.replay import replay  # a run with nothing to do needs no xarray

        folder = self._root / self._folder(sweep, L, edition)
        return replay(folder, sweep.physics_only(), L, current_D())

    def causes(self, sweep: Protocol) -> Iterator[str]:
        """Say why the blocks that were made for this sweep before do not serve it now."""
        for L in sweep.realizations:
            yield from self._causes.get(self._folder(sweep, L), [])
