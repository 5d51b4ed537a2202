"""Markdown tables, figures with their units, and a description of the machine."""

import os
import platform
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

from bench.harness.timing import Timing

NO_FIGURE = "\N{EN DASH}"


def table_row(cells: Iterable[object]) -> str:
    return "| " + " | ".join(str(cell) for cell in cells) + " |"


def table(header: Sequence[str], rows: Iterable[Sequence[object]] = ()) -> str:
    """A Markdown table. Print it without rows, then each `table_row`, to show results as they arrive."""
    return "\n".join([table_row(header), "|" + "---|" * len(header), *map(table_row, rows)])


def figure(value: float | None) -> str:
    """Three significant digits, without an exponent for large values."""
    if value is None:
        return NO_FIGURE
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{figure(seconds)} s"
    return f"{figure(seconds * 1e3)} ms" if seconds >= 1e-3 else f"{figure(seconds * 1e6)} µs"


def duration_with_spread(timing: Timing) -> str:
    return duration(timing.seconds) + ("" if timing.spread is None else f" ±{timing.spread:.0%}")


def verdict(value: float, *, at_least: float | None = None, at_most: float | None = None) -> str:
    """A figure beside its target, which is one of the two bounds."""
    if at_least is not None:
        target, met = f"at least {at_least:g}", value >= at_least
    elif at_most is not None:
        target, met = f"at most {at_most:g}", value <= at_most
    else:
        raise TypeError("give at_least or at_most")
    return f"{figure(value)} (target {target}: {'met' if met else 'MISSED'})"


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return f"{next(models, platform.machine())}, {cores()} cores, {platform.system()}"


def versions(*packages: str) -> str:
    """The versions of Python, NumPy, SciPy and the named distributions."""
    installed = (f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", *packages))
    return ", ".join([f"Python {platform.python_version()}", *installed])


def environment(*packages: str) -> str:
    return f"{hardware()}. {versions(*packages)}."
