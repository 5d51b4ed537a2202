"""Part of the build: translates folders of the kernels, each into one C file.

Usage: translate.py OUTPUT SCRATCH DIRECTIVES FOLDER...

The sources are written as separate modules. But most of the time that Cython and the C compiler spend on a small
module goes to what all modules repeat, so those of a folder are joined. Each file keeps its name and its line
numbers, for the sake of error messages.
"""

import re
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import Cython
from Cython.Compiler.Main import main as cython

KERNELS = Path(__file__).parents[1] / "imro" / "_kernels"
PACKAGE = "imro._kernels"
NEIGHBOUR = re.compile(r"^from \.(\w+) c?import (?:\([^)]*\)|.*)", re.M)
OTHER_FOLDER = re.compile(r"^from \.\.(\w+)\.\w+ ", re.M)
CONSTANT = re.compile(r"^(?:cdef \w+|   ) ([A-Z][A-Z_0-9]*) =", re.M)


def read(folder: Path, pattern: str) -> dict[Path, str]:
    return {path: path.read_text("utf-8") for path in sorted(folder.glob(pattern))}


def in_order(folder: Path) -> list[str]:
    """The names of its modules, each after those on which its declarations rest."""
    needs = {path.stem: NEIGHBOUR.findall(text) for path, text in read(folder, "*.pxd").items()}
    declared = list(TopologicalSorter(needs).static_order())
    return declared + sorted({path.stem for path in folder.glob("*.pyx")} - set(declared))


def as_part(path: Path, text: str, taken: set[str]) -> str:
    """Its imports name whole folders, and its constants give way to the names that its neighbours have taken."""
    text = NEIGHBOUR.sub(lambda found: "\n" * found[0].count("\n"), text)
    for name in taken.intersection(CONSTANT.findall(text)):
        text = re.sub(rf"\b{name}\b", f"{name}_{path.stem}", text)
    return OTHER_FOLDER.sub(rf"from {PACKAGE}.\1 ", text)


def join(folder: Path, package: Path) -> None:
    words = {path: set(re.findall(r"\b[A-Z][A-Z_0-9]*\b", text)) for path, text in read(folder, "*.pyx").items()}
    parts = package / f"{folder.name}_parts"
    parts.mkdir(exist_ok=True)
    for path, text in read(folder, "*.p[xy][dix]").items():
        taken = {word for other in words if other != path and path in words for word in words[other]}
        (parts / path.name).write_text(as_part(path, text, taken), "utf-8")
    for suffix in ("pxd", "pyx"):
        names = [f"{name}.{suffix}" for name in in_order(folder) if (folder / f"{name}.{suffix}").exists()]
        (package / f"{folder.name}.{suffix}").write_text("".join(f'include "{parts.name}/{n}"\n' for n in names))


def lay_out(scratch: Path) -> Path:
    """Write the package as Cython is to see it, and return its folder of kernels."""
    package = scratch.joinpath(*PACKAGE.split("."))
    package.mkdir(parents=True, exist_ok=True)
    for level in (package, package.parent):
        (level / "__init__.py").touch()
    (package.parent / "capi.pxd").write_bytes((KERNELS.parent / "capi.pxd").read_bytes())
    for folder in {path.parent for path in KERNELS.glob("*/*.pyx")}:
        join(folder, package)
    return package


def inputs_of(name: str, package: Path) -> str:
    """All that a folder's translation may depend on."""
    texts = read(package / f"{name}_parts", "*") | read(package.parent, "**/*.pxd")
    return "\n".join([Cython.__version__, *texts.values()])


def main(output: str, scratch: str, directives: str, *names: str) -> None:
    package = lay_out(Path(scratch))
    for name in names:
        target, record = Path(output, f"{name}.c"), Path(scratch, f"{name}.inputs")
        inputs = directives + inputs_of(name, package)
        if not (target.exists() and record.exists() and record.read_text("utf-8") == inputs):
            record.unlink(missing_ok=True)
            options = ["--fast-fail", "--warning-errors", "--directive", directives, "-I", scratch]
            sys.argv[1:] = [*options, str(package / f"{name}.pyx"), "-o", str(target)]
            cython(command_line=1)
            record.write_text(inputs, "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
