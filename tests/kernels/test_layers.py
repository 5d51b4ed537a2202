"""Each folder of the kernels cimports only from those before it in the build."""

import re
from pathlib import Path

import pytest

KERNELS = Path(__file__).parents[2] / "imro" / "_kernels"
pytestmark = pytest.mark.skipif(not (KERNELS / "meson.build").exists(), reason="needs the source")


def layers():
    return re.findall(r"'(\w+)'", re.search(r"^layers = \[(.*)\]", (KERNELS / "meson.build").read_text(), re.M)[1])


def cimported_folders(folder):
    sources = [path for path in (KERNELS / folder).rglob("*") if path.suffix in (".pyx", ".pxd", ".pxi")]
    pattern = re.compile(r"^(?:from|cimport) (?:\.\.|imro\._kernels\.)(\w+)", re.M)
    return {name for path in sources for name in pattern.findall(path.read_text())}


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in KERNELS.glob("*/*.pyx")} == set(layers())


def test_cimports_point_one_way():
    order = layers()
    for place, folder in enumerate(order):
        assert cimported_folders(folder) <= set(order[:place]), folder
    assert "objective" in cimported_folders("engine")
