"""imro against its peers on one problem, at equal accuracy: the part that every comparison shares."""

import argparse
import json
import math
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from bench.harness import report
from bench.harness.calibration import CONTENDER_FACTOR, NOISY_SECONDS, TIME_CAPS, Peer, Setting, calibrate, fastest
from bench.harness.gap import TARGET_GAP
from bench.harness.suite import CACHE
from bench.harness.timing import Timing, alternate

HASTY = {"rounds": 3, "turn": 0.02, "patience": 0.5}
MISSES = "Peers that missed the accuracy or the time cap:"
HEADER = ("Problem", "imro", "Fastest peer", "Its time", "Ratio")


@dataclass(frozen=True)
class Contest:
    """One problem, with the calls that solve it.

    `entries` are imro's calls, of which the fastest counts. `peers` builds the other solvers, only when they
    are needed. `error` maps any solver's answer to a number that must not pass `target`. `fingerprint`
    changes whenever the problem does. `yardsticks` are timed in the same rounds, and are not judged.
    """

    name: str
    fingerprint: str
    entries: Mapping[str, Callable[[], Any]]
    peers: Callable[[], Sequence[Peer]]
    error: Callable[[Any], float]
    target: float = TARGET_GAP
    yardsticks: Mapping[str, Callable[[], Any]] = field(default_factory=dict)

    def accurate(self, answer: Any) -> bool:
        return self.error(answer) <= self.target


@dataclass(frozen=True)
class Outcome:
    """What a contest measured. `error` is the worst of imro's entries; `ours` is the fastest of them."""

    name: str
    ours: Timing
    error: float
    accurate: bool
    timings: Mapping[str, Timing]
    settings: Mapping[str, Setting]
    error_of: Callable[[Any], float]

    def yardstick_error(self, name: str) -> float:
        return self.error_of(self.timings[name].answer)

    @property
    def peer(self) -> str | None:
        return fastest(self.settings)[0]

    @property
    def ratio(self) -> float | None:
        """The fastest peer's time over imro's; None unless both were accurate enough."""
        peer, seconds = fastest(self.settings)
        return seconds / self.ours.seconds if peer and self.accurate else None

    def time_of(self, peer: str | None) -> str:
        """With no peer, the cap that all have passed."""
        if peer is None and (caps := [setting.cap for setting in self.settings.values() if setting.timed_out]):
            return f"over {report.duration(min(caps))}"
        if peer not in self.settings or (seconds := self.settings[peer].seconds) is None:
            return report.NO_FIGURE
        return report.duration_with_spread(self.timings.get(peer, Timing([seconds])))

    def cells(self) -> list[str]:
        """The columns of HEADER."""
        ours = report.duration_with_spread(self.ours) + ("" if self.accurate else f" MISSED ({self.error:.1e})")
        return [
            self.name,
            ours,
            self.peer or report.NO_FIGURE,
            self.time_of(self.peer),
            report.figure(self.ratio),
        ]


def add_problem_options(options: argparse.ArgumentParser, *, data: bool) -> None:
    """The choice of problems; with `data`, also the folder of real data sets."""
    if data:
        options.add_argument("--data", type=Path, metavar="FOLDER", help="the real data sets, else left out")
    options.add_argument("--only", default="", metavar="PATTERN", help="a regular expression for problem names")


def select(names: Iterable[str], pattern: str) -> list[str]:
    chosen = [name for name in names if re.search(pattern, name)]
    if not chosen:
        sys.exit(f"No problem matches {pattern!r}. Real data sets need --data.")
    return chosen


def parser(description: str | None, *, data: bool = False) -> argparse.ArgumentParser:
    """The options that every comparison takes."""
    options = argparse.ArgumentParser(description=description)
    add_problem_options(options, data=data)
    options.add_argument("--recalibrate", action="store_true", help="discard the peers' cached tolerances")
    mode = options.add_mutually_exclusive_group()
    mode.add_argument("--calibrate", action="store_true", help="find the peers' tolerances, and stop")
    mode.add_argument("--reuse-peers", action="store_true", help="time imro alone, against cached peer times")
    return options


class Referee:
    """Runs one benchmark's contests, and keeps the peers' settings on disk between runs.

    `packages` are the peers' distributions: a new version of one, or another machine, discards the settings.
    `pace` holds options of `alternate`.
    """

    def __init__(
        self,
        benchmark: str,
        packages: Sequence[str],
        options: argparse.Namespace,
        caps: Sequence[float] = TIME_CAPS,
        **pace: Any,
    ):
        self.caps = caps
        self.folder = CACHE / "peers" / benchmark
        self.environment = report.environment(*packages)
        self.options = options
        self.pace = HASTY if options.reuse_peers else pace
        self._calibrated: set[str] = set()
        # Peers warn of loose tolerances and iteration limits; every answer is judged here instead.
        warnings.filterwarnings("ignore", module="sklearn|celer|skglm|glmnet|glum|sksurv|numba|bench")

    def select(self, names: Iterable[str]) -> list[str]:
        return select(names, self.options.only)

    def _file(self, contest: Contest) -> Path:
        return self.folder / f"{contest.name.replace('/', '_')}.json"

    def _key(self, contest: Contest) -> str:
        return f"{contest.fingerprint}; {contest.target}; {self.environment}"

    def _load(self, contest: Contest) -> dict[str, Setting]:
        file = self._file(contest)
        if not file.exists() or (self.options.recalibrate and contest.name not in self._calibrated):
            return {}
        saved = json.loads(file.read_text()).get(self._key(contest), {})
        return {name: Setting(**setting) for name, setting in saved.items()}

    def _save(self, contest: Contest, settings: Mapping[str, Setting]) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        saved = {name: asdict(setting) for name, setting in (self._load(contest) | dict(settings)).items()}
        self._file(contest).write_text(json.dumps({self._key(contest): saved}, indent=1))

    def calibrate(self, contest: Contest, peers: Sequence[Peer]) -> dict[str, Setting]:
        """The settings of these peers, from the cache where it has them."""
        settings = self._load(contest)
        for name in calibrate(peers, contest.accurate, settings, self.caps):
            print(f"Calibrating {name} on {contest.name}", file=sys.stderr)
            self._save(contest, settings)
        self._calibrated.add(contest.name)
        return {peer.name: settings[peer.name] for peer in peers}

    def _time_with_peers(
        self, contest: Contest, calls: Mapping[str, Callable[[], Any]]
    ) -> tuple[dict[str, Timing], dict[str, Setting]]:
        peers = contest.peers()
        settings = self.calibrate(contest, peers)
        limit = max(CONTENDER_FACTOR * fastest(settings)[1], NOISY_SECONDS)
        usable = [peer for peer in peers if settings[peer.name].seconds is not None]
        contenders = [peer for peer in usable if settings[peer.name].seconds <= limit or not peer.ranked]
        while True:
            timings = alternate({**calls, **_at_their_tolerances(contenders, settings)}, **self.pace)
            self._keep_best_times(contest, {peer.name: timings[peer.name].seconds for peer in contenders})
            for peer in contenders:
                timing, setting = timings[peer.name], settings[peer.name]
                setting.seconds = timing.seconds if contest.accurate(timing.answer) else None
            # No ratio rests on a cached time: a peer left out that now looks the fastest joins another round.
            leader = fastest(settings)[0]
            if leader is None or leader in timings:
                return timings, settings
            contenders += [peer for peer in usable if peer.name == leader]

    def _keep_best_times(self, contest: Contest, times: Mapping[str, float]) -> None:
        """Cache each peer's best time, so that one run on a busy machine does not bar it from the next."""
        settings = self._load(contest)
        for name, seconds in times.items():
            settings[name].seconds = min(settings[name].seconds, seconds)
        self._save(contest, settings)

    def run(self, contest: Contest) -> Outcome:
        calls = {**contest.entries, **contest.yardsticks}
        if self.options.reuse_peers:
            settings = {name: s for name, s in self._load(contest).items() if s.seconds != math.inf}
            timings = alternate(calls, **self.pace)
        else:
            timings, settings = self._time_with_peers(contest, calls)
        ours = [timings[name] for name in contest.entries]
        errors = [contest.error(timing.answer) for timing in ours]
        accurate = all(error <= contest.target for error in errors)
        best = min(ours, key=lambda timing: timing.seconds)
        return Outcome(contest.name, best, max(errors), accurate, timings, settings, contest.error)

    def run_all(
        self, contests: Iterable[Contest], columns: Mapping[str, Callable[[Outcome], str]] | None = None
    ) -> list[Outcome]:
        """Print a table, a row as each contest ends, with further `columns` after those of HEADER.

        With --calibrate, print the peers' settings instead, and exit.
        """
        print(self.environment, end="\n\n")
        if self.options.calibrate:
            self._calibrate_all(contests)
            sys.exit()
        if self.options.reuse_peers:
            print("**For tuning only: the peers' times are their best from earlier runs.**\n")
        columns = columns or {}
        print(report.table([*HEADER, *columns]))
        outcomes = []
        for outcome in map(self.run, contests):
            print(
                report.table_row([*outcome.cells(), *(cell(outcome) for cell in columns.values())]),
                flush=True,
            )
            outcomes.append(outcome)
        return outcomes

    def _calibrate_all(self, contests: Iterable[Contest]) -> None:
        print(report.table(["Problem", "Peer", "Tolerance", "Time"]))
        for contest in contests:
            for name, setting in self.calibrate(contest, contest.peers()).items():
                found = [report.NO_FIGURE, _why_missed(setting)]
                if setting.seconds is not None:
                    found = [f"{setting.tolerance:.0e}", report.duration(setting.seconds)]
                print(report.table_row([contest.name, name, *found]), flush=True)


def _at_their_tolerances(peers: Sequence[Peer], settings: Mapping[str, Setting]) -> dict[str, Callable[[], Any]]:
    """The peers' calls, warmed up."""
    for peer in peers:
        peer.warm_up()
    return {peer.name: partial(peer.solve, settings[peer.name].tolerance) for peer in peers}


def _why_missed(setting: Setting) -> str:
    return f"over {report.duration(setting.cap)}" if setting.timed_out else "inaccurate"


def print_ratios(outcomes: Sequence[Outcome], *, mean: float, least: float | None = None, label: str = "") -> None:
    """Print the geometric mean and the least of the ratios, beside their targets."""
    ratios = {outcome.name: outcome.ratio for outcome in outcomes if outcome.ratio is not None}
    if not ratios:
        return
    worst = min(ratios, key=ratios.__getitem__)
    lowest = report.figure(ratios[worst]) if least is None else report.verdict(ratios[worst], at_least=least)
    overall = report.verdict(geometric_mean(ratios.values()), at_least=mean)
    print(f"\nGeometric mean of {len(ratios)} ratios{label}: {overall}. Minimum: {lowest}, on {worst}.")
    if lost := [name for name, ratio in ratios.items() if ratio < 1]:
        print(f"A peer is faster on: {'; '.join(lost)}.")


def print_misses(outcomes: Sequence[Outcome]) -> None:
    """Print the peers that missed the accuracy. Exit with an error if imro did."""
    lines = []
    for outcome in outcomes:
        missed = [f"{name} ({_why_missed(s)})" for name, s in outcome.settings.items() if s.seconds is None]
        if missed:
            lines.append(f"- {outcome.name}: {'; '.join(missed)}")
    if lines:
        print(f"\n{MISSES}\n", *lines, sep="\n")
    if failed := [outcome.name for outcome in outcomes if not outcome.accurate]:
        sys.exit(f"imro missed the accuracy on {'; '.join(failed)}.")


def print_summary(outcomes: Sequence[Outcome], *, mean: float, least: float | None = None) -> None:
    print_ratios(outcomes, mean=mean, least=least)
    print_misses(outcomes)
