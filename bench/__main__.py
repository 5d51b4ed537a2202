"""Run the benchmarks one after another, each in a process of its own, and put their tables into the docs."""

import argparse
import re
import subprocess
import sys
import time
from pathlib import Path

from bench.harness import report
from bench.harness.contest import MISSES

# benchmark: the options that it takes from this command
BENCHMARKS = {
    "race": ("data", "reuse_peers", "chart"),
    "shapes": ("reuse_peers",),
    "grid": ("reuse_peers",),
    "small": ("reuse_peers",),
    "operators": ("reuse_peers",),
    "paths": ("data", "reuse_peers", "adelie", "glmnet"),
    "cv": ("data", "reuse_peers"),
    "pursuit": ("reuse_peers",),
    "many": ("reuse_peers",),
    "groups": ("data", "reuse_peers"),
    "losses.race": ("data", "reuse_peers", "glmnet"),
    "losses.paths": ("data", "reuse_peers", "glmnet"),
    "losses.estimators": ("data", "reuse_peers", "glmnet"),
    "losses.operators": (),
    "losses.resources": (),
    "images.race": (),
    "images.denoising": (),
    "images.wavelets": (),
    "mri": ("data",),
    "ablation": ("data",),
    "growth": (),
    "threads": (),
    "memory": (),
    "containers": (),
    "dask_matrix": (),
    "prox": (),
    "importing": (),
}


def command(name: str, options: argparse.Namespace) -> list[str]:
    is_race = "." in name or Path(__file__).with_name(f"{name}.py").exists()
    words = [sys.executable, "-m", f"bench.{name}" if is_race else f"bench.resources.{name}"]
    for option in BENCHMARKS[name]:
        if value := getattr(options, option):
            words.append(f"--{option.replace('_', '-')}" + ("" if value is True else f"={value}"))
    return words


def run(words: list[str]) -> str | None:
    """Show a command's output as it comes, and return it; None if the command failed."""
    lines = []
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            print(line, end="", flush=True)
            lines.append(line)
    return None if process.returncode else "".join(lines)


def for_users(output: str) -> str:
    """Without the targets, and the list of peers that were too slow to count."""
    output = re.sub(r" \(target [^)]*\)", "", output)
    return re.sub(rf"\n*{MISSES}\n\n(- .*\n?)+", "\n", output).strip()


def update_docs(folder: Path, name: str, output: str) -> None:
    """Replace what stands between the benchmark's two markers, on whichever page has them."""
    opening, closing = f"<!-- bench.{name} -->", "<!-- end -->"
    block = re.compile(f"{re.escape(opening)}.*?{closing}", re.DOTALL)
    for page in folder.glob("*.md"):
        text, found = block.subn(lambda _: f"{opening}\n{for_users(output)}\n\n{closing}", page.read_text("utf-8"))
        if found:
            page.write_text(text, "utf-8")
            return
    sys.exit(f"No page in {folder} has {opening} ... {closing}")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}; default all")
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="the real data sets, else left out")
    parser.add_argument("--adelie", metavar="PYTHON", help="an interpreter that has adelie, else left out")
    parser.add_argument("--glmnet", metavar="RSCRIPT", help="an Rscript that has glmnet; losses.paths needs one")
    parser.add_argument("--chart", type=Path, metavar="FILE.png", help="save the chart of the race")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--docs", type=Path, metavar="FOLDER", help="the pages whose tables are replaced")
    mode.add_argument("--reuse-peers", action="store_true", help="time imro alone, against cached peer times")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"no benchmark is called {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    return options


def main() -> None:
    options = parse_options()
    failed = []
    for name in options.names or BENCHMARKS:
        print(f"\n## {name}\n", flush=True)
        start = time.perf_counter()
        output = run(command(name, options))
        print(f"\nbench.{name} took {report.duration(time.perf_counter() - start)}.", flush=True)
        if output is None:
            failed.append(name)
        elif options.docs:
            update_docs(options.docs, name, output)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
