"""Find the loosest tolerance at which each peer is accurate enough, under a time cap.

Compiled solvers cannot be interrupted, so trials run in a forked process that is killed at the cap.
"""

import contextlib
import math
import multiprocessing
import os
import signal
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from bench.timing import time_once

TOLERANCES = tuple(10 ** (-step / 2) for step in range(2, 35))
STRIDE = 4  # rungs of TOLERANCES passed at once, before bisection
TIME_CAPS = (0.5, 2.0, 8.0, 32.0)
NOISY_SECONDS = 0.1  # a first call in a fresh process says little about a peer as quick as this
CONTENDER_FACTOR = 3.0  # a peer this many times slower than the fastest cannot turn out to be the fastest


@dataclass(frozen=True)
class Peer:
    """Another solver, bound to a problem.

    `solve(tolerance)` is the whole public call. A direct method has `tolerances=(0.0,)`. `warm_up` runs
    untimed in each process that will time the peer. A peer that is not `ranked` is shown, outside the ratio.
    """

    name: str
    solve: Callable[[float], Any]
    tolerances: Sequence[float] = TOLERANCES
    warm_up: Callable[[], object] = lambda: None
    ranked: bool = True


@dataclass
class Setting:
    """A peer's tolerance and its time there. Both are None if it missed the accuracy within `cap` seconds."""

    tolerance: float | None
    seconds: float | None
    cap: float
    timed_out: bool
    ranked: bool


def _serve_trials(
    peer: Peer, accurate: Callable[[Any], bool], pipe: Connection, other_end: Connection
) -> None:
    os.setpgid(0, 0)  # so that the peer's own workers are killed with this process
    other_end.close()
    peer.warm_up()
    pipe.send("ready")
    while True:
        trial = partial(peer.solve, pipe.recv())
        answer, seconds = time_once(trial)
        pipe.send("done")
        pipe.send(seconds if seconds > NOISY_SECONDS else min(seconds, time_once(trial).seconds))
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

    def _too_loose(self, rung: int, cap: float) -> bool:
        """Whether the trial ends within the cap, and is inaccurate."""
        if rung not in self.finished:
            if self._process is None:
                self._start()
            self._pipe.send(self.peer.tolerances[rung])
            if not self._pipe.poll(cap):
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
    peers: Sequence[Peer], accurate: Callable[[Any], bool], known: Mapping[str, Setting]
) -> dict[str, Setting]:
    """Add the peers' settings to those `known`. The cap rises while a peer that hit it might yet contend."""
    settings = dict(known)
    searches = [_Search(peer, accurate) for peer in peers if peer.name not in known]
    for cap in TIME_CAPS:
        for search in searches:
            last = settings.get(search.peer.name)
            enough = CONTENDER_FACTOR * fastest(settings)[1] if search.peer.ranked else math.inf
            if last is None or (last.timed_out and last.cap < enough):
                settings[search.peer.name] = search.run(max(TIME_CAPS[0], min(cap, enough)))
    return settings
