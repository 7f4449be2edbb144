"""Tests of the cache of compiled code: concurrent writes, edits, and missing Numba internals."""

import math
import shutil
import subprocess
import sys

import pytest

from angcore import models
from tools.notebooks import ROOT

MODULE = """
from angcore.library._base.compiling import compiled

@compiled
def size(values):
    return len(values)
"""

# Each process waits, between reading the index and writing it, until the other has read it too.
# Under the lock that never happens, so the wait times out.
WRITER = """
import pathlib, sys, time
from numba.core.caching import IndexDataCacheFile
import sizes

write = IndexDataCacheFile._save_index

def meet(name, seconds):
    pathlib.Path(f"{name}{sys.argv[1]}").touch()
    end = time.monotonic() + seconds
    while len(list(pathlib.Path().glob(f"{name}?"))) < 2 and time.monotonic() < end:
        time.sleep(0.01)

def late(self, index):
    meet("read", 3)
    write(self, index)

IndexDataCacheFile._save_index = late
meet("started", 60)
sizes.size((0,) * int(sys.argv[1]))
"""
CHECK = "from sizes import size; print(size((0, 0)), size((0, 0, 0)), len(size.stats.cache_hits))"


@pytest.mark.slow
def test_cache_survives_two_processes_that_write_at_once(tmp_path, monkeypatch):
    (tmp_path / "sizes.py").write_text(MODULE)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.chdir(tmp_path)
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, size]) for size in "23"]
    assert [writer.wait(120) for writer in writers] == [0, 0]
    assert subprocess.check_output([sys.executable, "-c", CHECK], text=True) == "2 3 2\n"


CALLER = """
from ._base.compiling import kernel
from .constant import VALUE

@kernel
def value():
    return VALUE
"""


@pytest.mark.slow
def test_cache_is_invalidated_and_pruned_after_an_edit_to_another_file(tmp_path, monkeypatch):
    package = tmp_path / "angcore"
    shutil.copytree(ROOT / "angcore", package, ignore=shutil.ignore_patterns("__pycache__"))
    library = package / "library"
    (library / "caller.py").write_text(CALLER)
    (library / ".#values.py").symlink_to("an editor's lock")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    code = "from angcore.library.caller import value; print(value(), len(value.stats.cache_hits))"
    for constant, hits in [(1, 0), (1, 1), (22, 0)]:
        (library / "constant.py").write_text(f"VALUE = {constant}")
        with (package / "reference.py").open("a") as core:
            core.write("# An edit to the core recompiles nothing.\n")
        printed = subprocess.check_output([sys.executable, "-c", code], text=True)
        assert printed == f"{constant} {hits}\n"
    assert len(list(package.rglob("*.nbi"))) == 1


WITHOUT_INTERNALS = """
import numba, numba.core.caching
hidden = vars(numba.core.caching).pop("FunctionCache")
import angcore
from angcore.library._base import compiling
numba.core.caching.FunctionCache = hidden  # Numba itself needs it
f = numba.njit(lambda n, x: x / 2)
print(compiling.LOW_OVERHEAD, angcore.linearize(f, 1.0, 10_000).matrices[0].round(9))
"""


@pytest.mark.slow
def test_cache_works_without_numba_internals(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    printed = subprocess.check_output(
        [sys.executable, "-c", WITHOUT_INTERNALS], cwd=ROOT, text=True
    )
    assert printed == "{} [[0.5]]\n"
    assert list(tmp_path.rglob("*.nbi"))
    assert not list(tmp_path.rglob("numba.lock"))


def test_compiled_function_keeps_its_qualified_name():
    assert models.henon_map.__qualname__ == models.henon_map.py_func.__qualname__ == "henon_map"


WATCHED = """
import sys
sys.stderr.isatty = lambda: sys.argv[1] == "watched"
from sizes import size
size((0,) * int(sys.argv[2]))
size((0.0,) * int(sys.argv[2]))
"""


@pytest.mark.slow
def test_compilation_is_announced_once_and_only_in_a_terminal(tmp_path, monkeypatch):
    (tmp_path / "sizes.py").write_text(MODULE)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for audience, length, notices in [("watched", "2", 1), ("watched", "2", 0), ("log", "3", 0)]:
        command = [sys.executable, "-c", WATCHED, audience, length]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        assert done.stderr.count("is compiling") == notices


@pytest.mark.slow
def test_doctests_pass_with_the_jit_disabled(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "angcore"]
    command.append("--ignore=angcore/models.py")  # whose tuples then print as NumPy's numbers
    command += ["-k", "not floquet.periodic and not spectrum.angular_spectrum"]  # long searches
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    swaps = [[[0, 2], [1, 0]], [[0, 2], [3, 0]]]  # each turns both axes by a right angle
    code = f"import angcore; print(angcore.angular_value(angcore.periodic({swaps})).value)"
    value = float(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT))
    assert value == pytest.approx(math.pi / 2)
