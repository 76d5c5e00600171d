"""Installed copies work outside the checkout, and write the same bytes under any hash seed."""

import ast
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
OFFLINE = ("--quiet", "--no-index", "--no-deps", "--no-build-isolation")


def run(*command, cwd, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        command, cwd=cwd, env=environment | variables, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_in(folder):
    paths = (p for p in folder.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
    return {path.relative_to(folder): path.read_bytes() for path in paths}


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    for name in ("derive", "generated"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture
def scripts(tmp_path):
    """A new environment that borrows the dependencies, but cannot see the checkout."""
    venv.create(tmp_path / "env", symlinks=True)
    (packages,) = (tmp_path / "env").glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return tmp_path / "env" / "bin"


@pytest.mark.parametrize(("route", "hash_seed"), [("wheel", "1"), ("git", "2")])
def test_an_installed_copy(route, hash_seed, source, scripts, tool, tmp_path):
    pip = (scripts / "python", "-m", "pip")
    if route == "wheel":
        run(*pip, "wheel", *OFFLINE, source, cwd=tmp_path)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        git = (tool("git"), "-c", "user.name=test", "-c", "user.email=test@example.invalid")
        for step in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "-m", "Copy")):
            run(*git, *step, cwd=source)
        requirement = f"git+{source.as_uri()}"
    run(*pip, "install", *OFFLINE, "--ignore-installed", requirement, cwd=tmp_path)
    shutil.rmtree(source)
    work, lossq = tmp_path / "work", scripts / "lossq"
    work.mkdir()

    where = "import derive, lossq; print(derive.__file__, lossq.__file__)"
    assert run(scripts / "python", "-c", where, cwd=work).count(str(scripts.parent)) == 2
    assert run(lossq, "eval", "mm1c.mean", "rho=1", "capacity=10", cwd=work) == "5.0\n"
    assert "1 of 1 formulas" in run(lossq, "check", "rbm.cdf", "--examples", "20", cwd=work)
    run(lossq, "regenerate", cwd=work, PYTHONHASHSEED=hash_seed)
    assert files_in(work / "generated") == files_in(ROOT / "generated")
    assert [path.name for path in work.iterdir()] == ["generated"]


def test_the_checked_in_files_are_current_and_not_needed_to_rebuild_them(source):
    shutil.rmtree(source / "generated")
    blocked = "import sys; sys.modules['lossq'] = None; from derive.cli import main; main()"
    command = (sys.executable, "-c", blocked, "regenerate", "--check", "--out", ROOT / "generated")
    assert "up to date" in run(*command, cwd=source, PYTHONHASHSEED="3")


def test_every_import_is_a_declared_dependency():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = {k: v for k, v in project["optional-dependencies"].items() if k != "dev"}
    requirements = [*project["dependencies"], *(each for v in extras.values() for each in v)]
    declared = {re.match(r"[\w-]+", each)[0].removeprefix("python-") for each in requirements}
    imported = set()
    for path in (ROOT / "derive").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.add(node.module.partition(".")[0])
    assert imported - sys.stdlib_module_names - {"derive", "lossq"} <= declared
