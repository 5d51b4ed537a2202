"""Wall-clock timing of several calls in turn, so that a busy moment costs each of them alike."""

import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

ROUNDS = 5
# Idle BLAS threads spin for about as long as this, so a turn may have a core fewer, as a user's solve would.
TURN_SECONDS = 0.1
PATIENCE_SECONDS = 3.0


class Timed(NamedTuple):
    """An answer and its time. A call that runs in another process returns one, to leave out the transfer."""

    answer: Any
    seconds: float


@dataclass
class Timing:
    """One call's time in each round, and its last answer."""

    samples: list[float] = field(default_factory=list)
    answer: Any = None

    @property
    def seconds(self) -> float:
        """The median over the rounds."""
        return statistics.median(self.samples)

    @property
    def spread(self) -> float | None:
        """Half the range of the rounds over their median; None after a single round."""
        if len(self.samples) < 2:
            return None
        return (max(self.samples) - min(self.samples)) / (2 * self.seconds)


def time_once(call: Callable[[], Any]) -> Timed:
    start = time.perf_counter()
    answer = call()
    seconds = time.perf_counter() - start
    return answer if isinstance(answer, Timed) else Timed(answer, seconds)


def take_turn(call: Callable[[], Any], duration: float) -> Timed:
    """Repeat a call for `duration` seconds, once at least, and give the median time."""
    deadline = time.perf_counter() + duration
    times = []
    while True:
        answer, seconds = time_once(call)
        times.append(seconds)
        if time.perf_counter() >= deadline:
            return Timed(answer, statistics.median(times))


def alternate(
    calls: Mapping[str, Callable[[], Any]],
    *,
    rounds: int = ROUNDS,
    turn: float = TURN_SECONDS,
    patience: float = PATIENCE_SECONDS,
) -> dict[str, Timing]:
    """Give each call a turn in every round. One whose samples add up to `patience` seconds drops out."""
    timings = {name: Timing() for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            timing = timings[name]
            if sum(timing.samples) < patience:
                timing.answer, seconds = take_turn(call, turn)
                timing.samples.append(seconds)
    return timings
