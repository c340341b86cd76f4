"""The order in which a run makes its blocks, and when each segment is ready to be summed."""

import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

from cdwsim.pipeline.plan import Plan, summation_of
from cdwsim.store.blocks import Block, Summation
from cdwsim.store.folder import dataset_path

_MARGIN = 3  # a size's last block is due so many of its own lengths before the end of the run


def _longest(blocks: list[Block]) -> float:
    return max(block.seconds for block in blocks)


def ranks(blocks: Iterable[Block], workers: int) -> dict[str, int]:
    """Return the place of each block, by its path, from 0 on.

    The blocks of each size are spread evenly over the run, from realization 0 up. So at any time
    every size has an unbroken stretch, and about the same share of its realizations.

    At the start the protocols take turns, so that workers less often compile the same kernel.
    """
    by_size = defaultdict(list)
    for block in blocks:
        by_size[block.path.rpartition("/")[0]].append(block)
    whole_run = sum(block.seconds for of_size in by_size.values() for block in of_size) / workers
    due: dict[str, tuple[float, ...]] = {}
    turns: Counter[type] = Counter()
    for of_size in sorted(by_size.values(), key=_longest):
        length = _longest(of_size)
        slack = whole_run - _MARGIN * length
        protocol = type(of_size[0].physics)
        turn = turns[protocol]
        turns[protocol] += 1
        for k, block in enumerate(sorted(of_size, key=lambda block: block.span.start)):
            if slack > 0:  # within a turn, the shortest go first
                due[block.path] = slack * k / len(of_size), turn, length
            else:  # these go before all others, and the longest first
                due[block.path] = slack, k
    in_order = sorted(due, key=lambda path: due[path])
    return {path: rank for rank, path in enumerate(in_order)}


class Arrivals:
    """This tracks the segments that wait for new blocks, in the sweeps that the run will reduce."""

    def __init__(self, plan: Plan, will_make: Callable[[str], bool]) -> None:
        self._lock = threading.Lock()
        # Under each new block's path: a segment, with the paths of the blocks that it still lacks.
        self._waiting: dict[str, list[tuple[Summation, set[str]]]] = defaultdict(list)
        self._within: dict[str, list[Summation]] = defaultdict(list)
        to_reduce = [name for name in plan.sweeps if will_make(dataset_path(name))]
        for name in to_reduce:
            for sweep, by_size in zip(plan.sweeps[name].points, plan.blocks[name], strict=True):
                for blocks in by_size.values():
                    summation = summation_of(sweep, plan.config.seed, blocks, plan.results.root)
                    self._add(summation, plan)

    def _add(self, summation: Summation, plan: Plan) -> None:
        if not summation.keeps_segments:
            return
        for segment in summation.segments:
            lacking = {block.path for _, block in segment if block.path in plan.missing}
            alone = summation._replace(segments=[segment])
            for path in lacking:
                if len(segment) == 1:
                    self._within[path].append(alone)
                else:
                    self._waiting[path].append((alone, lacking))

    def within(self, path: str) -> tuple[Summation, ...]:
        """Return the segments that lie wholly in this block."""
        return tuple(self._within.get(path, ()))

    def completed_by(self, path: str) -> list[Summation]:
        """Note that this block is there, and return the longer segments that it completes."""
        with self._lock:
            waiting = self._waiting.pop(path, [])
            for _, lacking in waiting:
                lacking.discard(path)
            return [summation for summation, lacking in waiting if not lacking]
