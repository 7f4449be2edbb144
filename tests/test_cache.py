"""Two cold processes that save different compiled versions at once must not corrupt the cache."""

import subprocess
import sys

from tools.notebooks import ROOT

MODULE = """
from angcore._base.compiling import compiled

@compiled
def size(values):
    return len(values)
"""

# Each process waits, between reading the index and writing it, until the other has read it too.
# Under the lock that never happens, so the wait runs out.
RACER = """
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


def test_both_versions_are_saved(tmp_path, monkeypatch):
    (tmp_path / "sizes.py").write_text(MODULE)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.chdir(tmp_path)
    racers = [subprocess.Popen([sys.executable, "-c", RACER, size]) for size in "23"]
    assert [racer.wait(120) for racer in racers] == [0, 0]
    assert subprocess.check_output([sys.executable, "-c", CHECK], text=True) == "2 3 2\n"
