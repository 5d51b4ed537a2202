"""The time that importing imro adds to importing the NumPy and SciPy modules that it needs."""

import argparse
import os
import statistics
import subprocess
import sys

from bench.harness import report

TARGET_MS = 50
ROUNDS = 7

LIST_DEPENDENCIES = "import sys, imro; print(*(m for m in sys.modules if m.split('.')[0] in ('numpy', 'scipy')))"
TIME_IMPORT = """
import importlib, sys, time
for name in sys.argv[1:]:
    if not any(part.startswith("_") for part in name.split(".")):
        importlib.import_module(name)
start = time.perf_counter()
import imro
print(time.perf_counter() - start)
"""


def _python(*arguments: str) -> str:
    # An installed package has its bytecode, so the first of these runs must be free to write it.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return subprocess.check_output([sys.executable, "-c", *arguments], env=environment, text=True)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(report.environment(), end="\n\n")
    dependencies = _python(LIST_DEPENDENCIES).split()
    seconds = statistics.median(float(_python(TIME_IMPORT, *dependencies)) for _ in range(ROUNDS))
    milliseconds = report.verdict(1e3 * seconds, at_most=TARGET_MS)
    print(f"Milliseconds that `import imro` adds to the NumPy and SciPy modules it loads: {milliseconds}.")


if __name__ == "__main__":
    main()
