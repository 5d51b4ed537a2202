"""Check that a wheel holds the package's committed files and its compiled modules, and nothing else."""

import subprocess
import sys
from pathlib import PurePosixPath
from zipfile import ZipFile

KERNELS = PurePosixPath("imro/_kernels")


def expected_files() -> set[PurePosixPath]:
    """Everything but the kernels' sources. Each of their folders stands for its module."""
    listing = subprocess.run(["git", "ls-files", "imro"], capture_output=True, text=True, check=True).stdout
    paths = [path for path in map(PurePosixPath, listing.split()) if path != KERNELS / "meson.build"]
    return {path.parent if path.parent.parent == KERNELS else path for path in paths}


def source_of(path: PurePosixPath) -> PurePosixPath:
    return path.with_name("loops" if path.name.startswith("loops_") else path.name.removesuffix(".abi3.so"))


def main(wheel: str) -> None:
    with ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and ".dist-info/" not in name]
    found, expected = {source_of(PurePosixPath(name)) for name in names}, expected_files()
    faults = [f"missing: {path}" for path in expected - found] + [f"stray: {path}" for path in found - expected]
    if faults:
        sys.exit("\n".join(sorted(faults)))
    print(f"The wheel holds the {len(names)} files that it should")


if __name__ == "__main__":
    main(sys.argv[1])
