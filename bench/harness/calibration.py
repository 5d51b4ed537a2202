"""Find the loosest tolerance at which each peer is accurate enough, under a time cap.

Compiled solvers cannot be interrupted, so trials run in a forked process that is killed at the cap.
Time spent waiting for a core is left out, so that a busy machine does not bar a peer from later runs.
"""

import contextlib
import math
import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from bench.harness.timing import Timed, time_once

TOLERANCES = tuple(10 ** (-step / 2) for step in range(2, 35))
STRIDE = 4  # rungs of TOLERANCES passed at once, before bisection
TIME_CAPS = (0.5, 2.0, 8.0, 32.0)
LEAST_SHARE = 0.05  # of a core: the waits of a process and its child can overlap, and so count twice
NOISY_SECONDS = 0.1  # a first call in a fresh process says little about a peer as quick as this
CONTENDER_FACTOR = 3.0  # a peer this many times slower than the fastest cannot turn out to be the fastest


@dataclass(frozen=True)
class Peer:
    """Another solver, bound to a problem.

    `solve(tolerance)` is the whole public call. A direct method has `tolerances=(0.0,)`. `warm_up` runs
    untimed in each process that will time the peer. A peer that is not `ranked` is shown, outside the ratio.
    One that is not `capped` has a single tolerance, needs no trials, and is always timed to its end.
    """

    name: str
    solve: Callable[[float], Any]
    tolerances: Sequence[float] = TOLERANCES
    warm_up: Callable[[], object] = lambda: None
    ranked: bool = True
    capped: bool = True


@dataclass
class Setting:
    """A peer's tolerance and its time there. Both are None if it missed the accuracy within `cap` seconds.

    The time is infinite until a peer that needs no trials has run.
    """

    tolerance: float | None
    seconds: float | None
    cap: float
    timed_out: bool
    ranked: bool


def _seconds_queued(pid: int) -> float:
    """How long a process and its children have waited for a core; zero where the system does not say."""
    try:
        own = int(Path(f"/proc/{pid}/schedstat").read_text().split()[1]) / 1e9
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    except OSError:
        return 0.0
    return own + max((_seconds_queued(int(child)) for child in children), default=0.0)


def _clock(pid: int) -> float:
    return time.perf_counter() - _seconds_queued(pid)


def _time_trial(trial: Callable[[], Any]) -> Timed:
    wall, working = time.perf_counter(), _clock(os.getpid())
    answer, seconds = time_once(trial)
    share = (_clock(os.getpid()) - working) / (time.perf_counter() - wall)
    return Timed(answer, seconds * min(max(share, LEAST_SHARE), 1))


def _serve_trials(peer: Peer, accurate: Callable[[Any], bool], pipe: Connection, other_end: Connection) -> None:
    os.setpgid(0, 0)  # so that the peer's own workers are killed with this process
    other_end.close()
    peer.warm_up()
    pipe.send("ready")
    while True:
        trial = partial(peer.solve, pipe.recv())
        answer, seconds = _time_trial(trial)
        pipe.send("done")
        pipe.send(seconds if seconds > NOISY_SECONDS else min(seconds, _time_trial(trial).seconds))
        pipe.send(bool(accurate(answer)))


class _Search:
    """The search for one peer's tolerance. It keeps its finished trials, to resume under a longer cap."""

    def __init__(self, peer: Peer, accurate: Callable[[Any], bool]):
        self.peer = peer
        self.accurate = accurate
        self.finished: dict[int, tuple[float, bool]] = {}
        self._process: BaseProcess | None = None

    def _start(self) -> None:
        context = multiprocessing.get_context("fork")
        self._pipe, far_end = context.Pipe()
        process = context.Process(target=_serve_trials, args=(self.peer, self.accurate, far_end, self._pipe))
        process.start()
        self._process = process
        far_end.close()
        self._pipe.recv()

    def _stop(self) -> None:
        if self._process is not None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.join()
            self._process = None

    def _ends_within(self, cap: float) -> bool:
        deadline = _clock(self._process.pid) + cap
        while (left := deadline - _clock(self._process.pid)) > 0:
            if self._pipe.poll(left):
                return True
        return False

    def _too_loose(self, rung: int, cap: float) -> bool:
        """Whether the trial ends within the cap, and is inaccurate."""
        if rung not in self.finished:
            if self._process is None:
                self._start()
            self._pipe.send(self.peer.tolerances[rung])
            if not self._ends_within(cap):
                self._stop()
                return False
            self._pipe.recv()
            self.finished[rung] = (self._pipe.recv(), self._pipe.recv())
        return not self.finished[rung][1]

    def _first_not_too_loose(self, cap: float) -> int:
        count = len(self.peer.tolerances)
        loose, tight = -1, 0
        while tight < count and self._too_loose(tight, cap):
            loose, tight = tight, min(tight + STRIDE, count)
        while tight - loose > 1:
            middle = (loose + tight) // 2
            loose, tight = (middle, tight) if self._too_loose(middle, cap) else (loose, middle)
        return tight

    def run(self, cap: float) -> Setting:
        if not self.peer.capped:
            return Setting(self.peer.tolerances[0], math.inf, math.inf, False, self.peer.ranked)
        try:
            timed_out = self._first_not_too_loose(cap) < len(self.peer.tolerances)
        except EOFError:
            raise RuntimeError(f"{self.peer.name} failed during calibration") from None
        finally:
            self._stop()
        passed = [rung for rung, (_, accurate) in self.finished.items() if accurate]
        if not passed:
            return Setting(None, None, cap, timed_out, self.peer.ranked)
        rung = min(passed)
        return Setting(self.peer.tolerances[rung], self.finished[rung][0], cap, False, self.peer.ranked)


def fastest(settings: Mapping[str, Setting]) -> tuple[str | None, float]:
    """The name and time of the fastest ranked peer; None and infinity if all missed."""
    times = {name: s.seconds for name, s in settings.items() if s.ranked and s.seconds is not None}
    return min(times.items(), key=lambda item: item[1], default=(None, math.inf))


def calibrate(
    peers: Sequence[Peer], accurate: Callable[[Any], bool], settings: dict[str, Setting], caps: Sequence[float]
) -> Iterator[str]:
    """Complete `settings`, and give a peer's name after each change, so that the work can be saved.

    The cap rises while a peer that hit it might yet contend.
    """
    searches = [_Search(peer, accurate) for peer in peers]
    for cap in caps:
        for search in searches:
            last = settings.get(search.peer.name)
            enough = CONTENDER_FACTOR * fastest(settings)[1] if search.peer.ranked else math.inf
            if last is None or (last.timed_out and last.cap < min(cap, enough)):
                settings[search.peer.name] = search.run(max(caps[0], min(cap, enough)))
                yield search.peer.name
