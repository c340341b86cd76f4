"""One progress bar for the whole run, or plain lines where there is no terminal."""

import threading
import time
from collections import deque

from tqdm import tqdm

from cdwsim.console import BAR, say, tell_parent, time_text

_LINE_SECONDS = 300  # the longest silence between plain lines, while jobs finish
_REMEMBERED = 1000  # jobs, by whose pace the time left is judged


class Progress:
    """The share of a run that is done. Jobs count by their estimated seconds, not one each."""

    def __init__(self, seconds: float) -> None:
        self._lock = threading.RLock()
        self._total, self._done = max(seconds, 1e-9), 0.0
        self._start = self._last_line = time.monotonic()
        self._history: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)
        self._bar = tqdm(total=self._total, bar_format=BAR, smoothing=0, disable=None, leave=False)

    def advance(self, seconds: float) -> None:
        with self._lock:
            before = self._done
            self._done = min(before + seconds, self._total)
            self._bar.update(min(self._done - before, self._total - self._bar.n))
            now, share = time.monotonic(), self._done / self._total
            self._history.append((now, self._done))
            if tell_parent(progress=share):
                return
            new_tenth = int(10 * share) > int(10 * before / self._total)
            is_due = new_tenth or now - self._last_line > _LINE_SECONDS
            if self._bar.disable and share and is_due:
                self._last_line = now
                gone = now - self._start
                left = self.seconds_left() or gone / share - gone
                say(f"{share:4.0%} done in {time_text(gone)}, about {time_text(left)} left")

    def seconds_left(self) -> float | None:
        """Estimate the time left by the latest jobs' pace, which leaves out a wait in a queue."""
        with self._lock:
            if len(self._history) < 2:
                return None
            then, done_then = self._history[0]
            pace = (time.monotonic() - then) / max(self._done - done_then, 1e-9)
            return pace * (self._total - self._done)

    def close(self) -> None:
        self._bar.close()
