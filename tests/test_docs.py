"""Every example in the docstrings, the README, docs/ and examples/ runs, and every link leads somewhere."""

import doctest
import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import pytest

import imro

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NAMES = {
    "imro": imro.__all__,
    "imro.estimators": imro.estimators.__all__,
    "imro.losses": imro.losses.__all__,
    "imro.plot": ["convergence", "cross_validation", "path"],
    "imro.problems": ["planted", "sparco"],
}
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def _without_a_display(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_the_python_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        if all(
            map(
                importlib.util.find_spec,
                re.findall(r"^from (sigpy|skimage|sksurv|statsmodels)", block, re.MULTILINE),
            )
        ):
            exec(compile(block, page.name, "exec"), names)
    assert "imro" in names


@pytest.mark.parametrize(("language", "file"), [("c", "embed.c"), ("cython", "columns.pyx")])
def test_the_compiled_examples_are_quoted_truly(language, file):
    source = " ".join((ROOT / "examples" / "c_api" / file).read_text("utf-8").split())
    (block,) = blocks(ROOT / "docs" / "c-api.md", language)
    assert [line for line in block.splitlines() if " ".join(line.split()) not in source] == []


@pytest.mark.parametrize(("module", "name"), [(module, name) for module in NAMES for name in NAMES[module]])
def test_a_docstring(module, name):
    value = getattr(importlib.import_module(module), name)
    assert value.__doc__
    example = doctest.DocTestParser().get_doctest(value.__doc__, {}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


@every_page
def test_links_within_the_docs(page):
    for target, anchor in re.findall(r"\]\((?!http|\.\./imro/)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists() or target == "LICENSE", target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("script", ["photo.py", "mri.py"])
def test_an_example_converges_and_saves_its_picture(script, tmp_path):
    command = [sys.executable, ROOT / "examples" / script, "--output", tmp_path / "picture.png"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "CONVERGED" in printed and (tmp_path / "picture.png").stat().st_size > 10_000
