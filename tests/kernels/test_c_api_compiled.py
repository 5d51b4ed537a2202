"""Compiles code against the installed header and .pxd: the two examples, and the header alone."""

import ctypes
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from c_caller import HEADER, api, c, csc, dense, ffi
from numpy.testing import assert_allclose

import imro
from imro.problems import planted

TESTS = Path(__file__).parent
EXAMPLES = TESTS.parents[1] / "examples" / "c_api"
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror", f"-I{imro.get_include()}"]
WINDOWS = sys.platform == "win32"


def run(*command):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def compiler(name):
    if WINDOWS or not shutil.which(name):
        pytest.skip(f"needs {name} on a POSIX system")
    return name


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    if not WINDOWS:
        compiler("cc")
    folder, meson = tmp_path_factory.mktemp("c_api"), (sys.executable, "-P", "-m", "mesonbuild.mesonmain")
    run(*meson, "setup", folder, EXAMPLES, "--buildtype=plain", *["--vsenv"] * WINDOWS)
    run(*meson, "compile", "-C", folder)
    return folder


def test_cython_module_solves_in_two_threads(examples, monkeypatch):
    monkeypatch.syspath_prepend(examples)
    solve_columns = import_module("columns").solve_columns
    p, signs = planted(100, 300, 10, lam=0.1), np.resize([1, -1, 0], 41)
    assert_allclose(solve_columns(p.A, np.outer(p.b, signs), p.lam), np.outer(p.x, signs), atol=1e-3)
    with pytest.raises(ValueError, match="negative"):
        solve_columns(p.A, np.outer(p.b, signs), -1)


def test_c_program_embeds_python(examples):
    program = shutil.which("embed", path=examples)
    if program is None:
        pytest.skip("this Python has no library to embed")
    assert run(program, sys.executable).splitlines()[:-1] == ["jump of +2.00 at 50", "jump of -3.00 at 120"]


@pytest.mark.parametrize(("name", "language", "standard"), [("cc", "c", "c99"), ("c++", "c++", "c++11")])
@pytest.mark.parametrize("first", ["", "#include <Python.h>\n"])
def test_header_is_valid(tmp_path, name, language, standard, first):
    source = tmp_path / "source"
    source.write_text(f'{first}#include "imro.h"\n#include "imro.h"\n')
    python = ["-isystem", sysconfig.get_path("include")]
    python += [] if sysconfig.get_config_var("Py_GIL_DISABLED") else ["-DPy_LIMITED_API=0x030b0000"]
    run(compiler(name), "-x", language, f"-std={standard}", *STRICT, *python, "-fsyntax-only", source)


def test_solving_never_takes_the_gil(tmp_path):
    library = tmp_path / "without_gil.so"
    run(
        compiler("cc"),
        "-std=c99",
        *STRICT,
        "-shared",
        "-fPIC",
        "-pthread",
        TESTS / "without_gil.c",
        "-o",
        library,
    )
    solve_on_new_thread = ctypes.PyDLL(library).solve_on_new_thread  # a PyDLL call keeps the GIL
    solve_on_new_thread.argtypes = [ctypes.c_void_p] * 5
    p = planted(400, 1500, 30, lam=0.1)
    for workspace, kind in (dense(p.A), c.LOGISTIC), (csc(p.A), c.SQRT):
        x, fit = np.empty(1500), workspace.fit(1.0 * (p.b > 0), kind=kind, intercept=1)
        addresses = [int(ffi.cast("uintptr_t", pointer)) for pointer in (api, workspace.handle, fit.handle)]
        assert solve_on_new_thread(*addresses, p.b.ctypes.data, x.ctypes.data) == 0
        assert_allclose(x, p.x, atol=1e-3)


def test_a_program_compiled_against_the_first_header_runs(tmp_path):
    """release_0_1_0/imro.h is that release's own file. Nothing else of imro goes into a caller's binary."""
    library, first = tmp_path / "first.so", TESTS / "release_0_1_0"
    run(compiler("cc"), "-std=c99", "-shared", "-fPIC", first / "caller.c", "-o", library)
    assert ctypes.CDLL(library).use_everything(ctypes.c_void_p(int(ffi.cast("uintptr_t", api)))) == 0


def test_pxd_declares_all_of_the_header():
    declared = set(re.findall(r"\w+", Path(imro.__file__).with_name("capi.pxd").read_text()))
    code = re.sub(r"/\*.*?\*/", "", HEADER, flags=re.DOTALL)
    names = set(re.findall(r"\b(?:imro|IMRO)_\w+", code)) - {"IMRO_H"}
    for struct in ("imro_result", "imro_options", "imro_image", "imro_loss", "imro_api"):
        names |= {name for name, _ in ffi.typeof(struct).fields}
    assert names - declared == set()
