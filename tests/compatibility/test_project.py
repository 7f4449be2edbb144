"""Tests of the README, the dependency lists, the imports and the installed package."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import distribution

import pytest
import yaml
from packaging.requirements import Requirement

import angcore
from tools import lower_bounds
from tools.notebooks import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_readme_example_prints_the_output_shown(capsys):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    code, output = re.search(r"```python\n(.*?)```\s+```text\n(.*?)```", readme, re.S).groups()
    exec(code, {})
    assert capsys.readouterr().out == output


@pytest.mark.parametrize(
    ("part", "files"), [("core", "reference.py"), ("library", "library/**/*.py")]
)
def test_readme_gives_the_sizes_of_both_programs(part, files):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    stated = re.search(rf"\*\*The {part},.*?([\d,]+) lines", readme)[1].replace(",", "")
    lines = sum(path.read_bytes().count(b"\n") for path in (ROOT / "angcore").glob(files))
    assert int(stated) == pytest.approx(lines, rel=0.05)


def test_dependency_lists_agree():
    wanted = set(map(Requirement, PROJECT["dependencies"]))
    for name, extra in PROJECT["optional-dependencies"].items():
        if name != "bench":
            wanted.update(map(Requirement, extra))
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    only_conda = {f"python{PROJECT['requires-python']}", "make", "pip", "-e ."}
    assert set(map(Requirement, {*conda, *pip["pip"]} - only_conda)) == wanted

    pins = [Requirement(line) for line in (ROOT / "requirements.lock").read_text().splitlines()]
    for requirement in wanted:
        versions = [
            str(pin.specifier).removeprefix("==") for pin in pins if pin.name == requirement.name
        ]
        assert versions
        assert all(version in requirement.specifier for version in versions)
    assert not any(pin.url for pin in pins)


def test_lower_bounds_pin_each_dependency():
    pins = lower_bounds.pins()
    assert len(pins) > len(PROJECT["dependencies"])
    assert [pin for pin in pins if not re.fullmatch(r"[\w-]+==[\d.]+", pin)] == []


def test_importing_the_package_does_not_import_matplotlib():
    code = "import sys, angcore; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "False\n"


def run(folder, *command, **options):
    return subprocess.check_output(command, cwd=folder, text=True, **options)


def pip(folder, command, *arguments):
    offline = ["-q", "--no-deps", "--no-build-isolation", "--no-index"]
    run(folder, sys.executable, "-m", "pip", command, *offline, *arguments)


def installed(package, site):
    pip(site.parent, "install", "--no-compile", "--target", site, package)
    files = [path for path in (site / "angcore").rglob("*") if path.is_file()]
    return {path.relative_to(site).as_posix(): path.read_bytes() for path in files}


@pytest.mark.slow
def test_installed_package_works_read_only_with_only_the_core_dependencies(tmp_path):
    source = tmp_path / "source"
    site = tmp_path / "site"
    shutil.copytree(
        ROOT / "angcore", source / "angcore", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    git = "git -c user.name=test -c user.email=test@example.org -c commit.gpgsign=false"
    for step in ("init -q", "add .", "commit -qm Test"):
        run(source, *git.split(), *step.split())
    pip(tmp_path, "wheel", source)
    (wheel,) = tmp_path.glob("*.whl")
    assert wheel.name.startswith(f"angcore-{angcore.__version__}-")

    files = installed(wheel, site)
    assert "angcore/paper/published.toml" in files
    assert installed(f"git+{source.as_uri()}", tmp_path / "from_git") == files

    # Python sees only the core dependencies.
    for name in ["llvmlite", *(Requirement(line).name for line in PROJECT["dependencies"])]:
        for folder in (name, f"{name}.libs"):
            if os.path.exists(place := distribution(name).locate_file(folder)):
                (site / folder).symlink_to(place)
    # Permissions do not stop root, but a file in the place of each cache folder does.
    for module in (site / "angcore").rglob("__init__.py"):
        blocked = module.with_name("__pycache__")
        blocked.touch()
    environment = {"PYTHONPATH": str(site), "HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    code = (
        "from angcore import angular_value as v, models as m, __file__ as f;"
        "print(v(m.henon()).value, v(m.henon3()).value, v(m.henon3(), 2).value, f)"
    )
    output = run(tmp_path, sys.executable, "-S", "-c", code, env=environment)
    *values, file = output.split(maxsplit=3)
    assert [float(value) for value in values] == pytest.approx([0.75, 0.83, 0.84], abs=0.01)
    assert file.startswith(str(site))


def test_citation_file_names_the_current_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == angcore.__version__
