"""imro against its peers on one problem, at equal accuracy: the part that every comparison shares."""

import argparse
import json
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from bench import report
from bench.calibration import CONTENDER_FACTOR, Peer, Setting, calibrate, fastest
from bench.gap import TARGET_GAP
from bench.suite import CACHE
from bench.timing import Timing, alternate

# A first call in a fresh process says little about a peer as quick as this, so it is always timed again.
NOISY_SECONDS = 0.05
HASTY = {"rounds": 3, "turn": 0.02, "patience": 0.5}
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

    @property
    def peer(self) -> str | None:
        return fastest(self.settings)[0]

    @property
    def ratio(self) -> float | None:
        """The fastest peer's time over imro's; None unless both were accurate enough."""
        peer, seconds = fastest(self.settings)
        return seconds / self.ours.seconds if peer and self.accurate else None

    def time_of(self, peer: str | None) -> str:
        if peer not in self.settings or (seconds := self.settings[peer].seconds) is None:
            return report.NO_FIGURE
        return report.duration_with_spread(self.timings.get(peer, Timing([seconds])))

    def cells(self) -> list[str]:
        """The columns of HEADER."""
        ours = report.duration_with_spread(self.ours) + (
            "" if self.accurate else f" MISSED ({self.error:.1e})"
        )
        return [self.name, ours, self.peer or "none", self.time_of(self.peer), report.figure(self.ratio)]


def parser(description: str | None, *, data: bool = False) -> argparse.ArgumentParser:
    """The options that every comparison takes; with `data`, also the folder of real data sets."""
    options = argparse.ArgumentParser(description=description)
    if data:
        options.add_argument("--data", type=Path, metavar="FOLDER", help="the real data sets, else left out")
    options.add_argument(
        "--only", default="", metavar="PATTERN", help="a regular expression for problem names"
    )
    options.add_argument("--recalibrate", action="store_true", help="discard the peers' cached tolerances")
    mode = options.add_mutually_exclusive_group()
    mode.add_argument(
        "--calibrate", action="store_true", help="find and time the peers' tolerances, and stop"
    )
    mode.add_argument("--reuse-peers", action="store_true", help="time imro alone, against cached peer times")
    return options


class Referee:
    """Runs one benchmark's contests, and keeps the peers' settings on disk between runs.

    `packages` are the peers' distributions: a new version of one, or another machine, discards the settings.
    `pace` holds options of `alternate`.
    """

    def __init__(self, benchmark: str, packages: Sequence[str], options: argparse.Namespace, **pace: Any):
        self.folder = CACHE / "peers" / benchmark
        self.environment = report.environment(*packages)
        self.options = options
        self.pace = HASTY if options.reuse_peers else pace
        self._calibrated: set[str] = set()
        # Peers warn of loose tolerances and iteration limits; every answer is judged here instead.
        warnings.filterwarnings("ignore", module="sklearn|celer|skglm|numba|bench")

    def select(self, names: Iterable[str]) -> list[str]:
        chosen = [name for name in names if re.search(self.options.only, name)]
        if not chosen:
            sys.exit(f"No problem matches {self.options.only!r}. Real data sets need --data.")
        return chosen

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
        if any(peer.name not in settings for peer in peers):
            print(f"Calibrating the peers on {contest.name}", file=sys.stderr)
            settings = calibrate(peers, contest.accurate, settings)
            self._save(contest, settings)
        self._calibrated.add(contest.name)
        return {peer.name: settings[peer.name] for peer in peers}

    def remember(self, contest: Contest, label: str, count: Callable[[], int]) -> int:
        """A count that is the same in every run, cached beside the peers' settings."""
        file = self._file(contest).with_suffix(f".{label}.json")
        saved = json.loads(file.read_text()) if file.exists() and not self.options.recalibrate else {}
        if (key := self._key(contest)) not in saved:
            saved = {key: count()}
            self.folder.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(saved))
        return saved[key]

    def _time_with_peers(
        self, contest: Contest, calls: Mapping[str, Callable[[], Any]]
    ) -> tuple[dict[str, Timing], dict[str, Setting]]:
        peers = contest.peers()
        settings = self.calibrate(contest, peers)
        limit = max(CONTENDER_FACTOR * fastest(settings)[1], NOISY_SECONDS)
        contenders = {}
        for peer in peers:
            setting = settings[peer.name]
            if setting.seconds is not None and (setting.seconds <= limit or not peer.ranked):
                peer.warm_up()
                contenders[peer.name] = partial(peer.solve, setting.tolerance)
        timings = alternate({**calls, **contenders}, **self.pace)
        for name in contenders:
            settings[name].seconds = timings[name].seconds
        self._save(contest, settings)
        for name in contenders:
            if not contest.accurate(timings[name].answer):
                settings[name].seconds = None
        return timings, settings

    def run(self, contest: Contest) -> Outcome:
        calls = {**contest.entries, **contest.yardsticks}
        if self.options.reuse_peers:
            settings = self._load(contest)
            if not settings:
                sys.exit(f"No peer times are cached for {contest.name}: run once without --reuse-peers.")
            timings = alternate(calls, **self.pace)
        else:
            timings, settings = self._time_with_peers(contest, calls)
        ours = [timings[name] for name in contest.entries]
        errors = [contest.error(timing.answer) for timing in ours]
        accurate = all(error <= contest.target for error in errors)
        best = min(ours, key=lambda timing: timing.seconds)
        return Outcome(contest.name, best, max(errors), accurate, timings, settings)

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
            print("**For tuning only: the peers' times are cached from an earlier run.**\n")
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
            _, settings = self._time_with_peers(contest, {})
            for name, setting in settings.items():
                found = [report.NO_FIGURE, _why_missed(setting)]
                if setting.seconds is not None:
                    found = [f"{setting.tolerance:.0e}", report.duration(setting.seconds)]
                print(report.table_row([contest.name, name, *found]), flush=True)


def _why_missed(setting: Setting) -> str:
    return f"over {report.duration(setting.cap)}" if setting.timed_out else "inaccurate"


def print_summary(outcomes: Sequence[Outcome], *, mean: float, least: float | None = None) -> None:
    """Print who missed the accuracy, then the ratios against their targets. Exit with an error if imro missed."""
    misses = [
        f"- {outcome.name}: {', '.join(missed)}"
        for outcome in outcomes
        if (
            missed := [
                f"{name} ({_why_missed(s)})" for name, s in outcome.settings.items() if s.seconds is None
            ]
        )
    ]
    if misses:
        print("\nPeers that missed the accuracy or the time cap:\n", *misses, sep="\n")
    ratios = {outcome.name: outcome.ratio for outcome in outcomes if outcome.ratio is not None}
    if ratios:
        worst = min(ratios, key=ratios.__getitem__)
        lowest = (
            report.figure(ratios[worst]) if least is None else report.verdict(ratios[worst], at_least=least)
        )
        overall = report.verdict(geometric_mean(ratios.values()), at_least=mean)
        print(f"\nGeometric mean of {len(ratios)} ratios: {overall}. Minimum: {lowest}, on {worst}.")
    if failed := [outcome.name for outcome in outcomes if not outcome.accurate]:
        sys.exit(f"imro missed the accuracy on {', '.join(failed)}.")
