"""Which .venv the Makefile erases. A script stands in for Python, so nothing is installed."""

import os
import shutil

import pytest

from tools.notebooks import ROOT

from .test_pipeline import run

# It answers the Makefile's question about its identity with its name, and imitates `-m venv`.
PYTHON = """\
#!/bin/sh
case "$*" in
  *base_prefix*) echo {name} ;;
  "-m venv .venv")
    mkdir -p .venv/bin; cp "$0" .venv/bin/python
    [ {name} != broken ] && echo "#!$(pwd -P)/.venv/bin/python" > .venv/bin/pip ;;
esac
"""


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "a project"
    folder.mkdir()
    shutil.copy(ROOT / "Makefile", folder)
    for name in ("requirements.lock", "pyproject.toml"):
        (folder / name).touch()
    for name in ("python3", "new", "broken"):
        (folder / name).write_text(PYTHON.format(name=name))
        (folder / name).chmod(0o755)
    return folder


def make(project, *arguments, **variables):
    path = f"{project}{os.pathsep}{os.environ['PATH']}"
    return run(project, "make", "lint", *arguments, PATH=path, **variables)


def outcome(project, *arguments, **variables):
    content = project / ".venv/content"
    content.touch()
    code, output = make(project, *arguments, **variables)
    if code != 0:
        assert content.exists()
        assert "ENV=active" in output
        return "refused"
    return "used" if content.exists() else "replaced"


def test_own_venv_is_replaced_only_for_another_interpreter(project):
    assert make(project)[0] == 0
    assert outcome(project) == "used"
    assert outcome(project, "PYTHON=python3") == "used"
    assert outcome(project, "PYTHON=new") == "replaced"
    assert outcome(project) == "used"
    assert outcome(project, PYTHON="python3") == "replaced"


def test_own_venv_is_rebuilt_if_its_python_is_gone_or_its_folder_has_moved(project):
    assert make(project)[0] == 0
    (project / ".venv/bin/python").unlink()
    assert outcome(project) == "replaced"
    renamed = project.rename(project.with_name("renamed"))
    assert outcome(renamed) == "replaced"
    assert outcome(renamed) == "used"


def test_own_venv_survives_an_interpreter_that_does_not_exist(project):
    assert make(project)[0] == 0
    assert make(project, "PYTHON=missing")[0] != 0
    assert (project / ".venv/ready").exists()


def test_half_made_venv_is_replaced(project):
    assert make(project, "PYTHON=broken")[0] != 0
    assert outcome(project) == "replaced"


@pytest.mark.parametrize("ready", [False, True])  # version 0.5 wrote this file into any .venv
@pytest.mark.parametrize("missing", [None, "pip", "python"])
def test_unmarked_venv_is_never_erased(project, ready, missing):
    run(project, "./python3", "-m", "venv", ".venv")
    if ready:
        (project / ".venv/ready").touch()
    if missing:
        (project / ".venv/bin" / missing).unlink()
    expected = "refused" if missing else "used"
    assert outcome(project, PYTHON="new") == expected
    assert outcome(project) == expected
    assert outcome(project, "PYTHON=new") == expected
    assert outcome(project, "--always-make") == "refused"
    assert "remove .venv" in make(project, "PYTHON=new")[1]
