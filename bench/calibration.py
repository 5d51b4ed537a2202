"""Find the loosest tolerance at which each peer is accurate enough, under a time cap.

Compiled solvers cannot be interrupted, so trials run in a forked process that is killed at the cap.
"""

import contextlib
import multiprocessing
import os
import signal
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from bench.timing import time_once

TOLERANCES = tuple(10 ** (-step / 2) for step in range(2, 35))
STRIDE = 4  # rungs of TOLERANCES passed at once, before bisection
TIME_CAPS = (0.5, 2.0, 8.0, 32.0)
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


def _run_trial(peer: Peer, tolerance: float, accurate: Callable[[Any], bool], pipe: Connection) -> None:
    os.setpgid(0, 0)  # so that the peer's own workers are killed with this process
    peer.warm_up()
    pipe.send("started")
    answer, seconds = time_once(partial(peer.solve, tolerance))
    pipe.send(seconds)
    pipe.send(bool(accurate(answer)))


@dataclass
class _Search:
    """The search for one peer's tolerance. It keeps its finished trials, to resume under a longer cap."""

    peer: Peer
    accurate: Callable[[Any], bool]
    finished: dict[int, tuple[float, bool]] = field(default_factory=dict)

    def _try(self, rung: int, cap: float) -> None:
        context = multiprocessing.get_context("fork")
        receiver, sender = context.Pipe(duplex=False)
        arguments = (self.peer, self.peer.tolerances[rung], self.accurate, sender)
        process = context.Process(target=_run_trial, args=arguments)
        process.start()
        sender.close()
        try:
            receiver.recv()
            if receiver.poll(cap):
                self.finished[rung] = (receiver.recv(), receiver.recv())
        except EOFError:
            raise RuntimeError(f"{self.peer.name} failed during calibration") from None
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.join()

    def _too_loose(self, rung: int, cap: float) -> bool:
        if rung not in self.finished:
            self._try(rung, cap)
        return rung in self.finished and not self.finished[rung][1]

    def run(self, cap: float) -> Setting:
        count = len(self.peer.tolerances)
        loose, tight = -1, 0
        while tight < count and self._too_loose(tight, cap):
            loose, tight = tight, min(tight + STRIDE, count)
        while tight - loose > 1:
            middle = (loose + tight) // 2
            loose, tight = (middle, tight) if self._too_loose(middle, cap) else (loose, middle)
        passed = [rung for rung, (_, accurate) in self.finished.items() if accurate]
        if not passed:
            return Setting(None, None, cap, tight < count, self.peer.ranked)
        rung = min(passed)
        return Setting(self.peer.tolerances[rung], self.finished[rung][0], cap, False, self.peer.ranked)


def fastest(settings: Mapping[str, Setting]) -> tuple[str | None, float]:
    """The name and time of the fastest ranked peer; None and infinity if all missed."""
    times = {name: s.seconds for name, s in settings.items() if s.ranked and s.seconds is not None}
    return min(times.items(), key=lambda item: item[1], default=(None, float("inf")))


def calibrate(
    peers: Sequence[Peer], accurate: Callable[[Any], bool], known: Mapping[str, Setting]
) -> dict[str, Setting]:
    """Add the peers' settings to those `known`. The cap rises while a peer that hit it might yet contend."""
    settings = dict(known)
    searches = [_Search(peer, accurate) for peer in peers if peer.name not in known]
    for cap in TIME_CAPS:
        for search in searches:
            last = settings.get(search.peer.name)
            if last is None or (
                last.timed_out and (not last.ranked or last.cap < CONTENDER_FACTOR * fastest(settings)[1])
            ):
                settings[search.peer.name] = search.run(cap)
    return settings
