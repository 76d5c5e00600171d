"""Regeneration never loses a file, and `--check` sees every kind of difference."""

import os
import signal

import pytest

from derive.cli import regenerate
from derive.engine.emit.descriptions import NOTICE
from derive.jobs import output_folder
from derive.jobs.output_folder import publish
from derive.jobs.regenerate import Build
from derive.system.errors import DerivationError, InputError

OLD = {"python/a.py": f"# {NOTICE}\n1", "python/b.py": f"# {NOTICE}\n2", "old/c.tex": f"% {NOTICE}"}
NEW = {"python/a.py": f"# {NOTICE}\n3", "python/b.py": f"# {NOTICE}\n4", "new/d.tex": f"% {NOTICE}"}


def snapshot(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(regenerate, "build", lambda *arguments, **options: Build(OLD, {}))
    publish(OLD, tmp_path / "out")
    return tmp_path / "out"


@pytest.mark.parametrize(
    ("problem", "name"),
    [("stale", "python/a.py"), ("missing", "python/b.py"), ("orphaned", "python/extra.py")],
)
def test_check_names_the_file_and_writes_nothing(cli, folder, problem, name):
    assert cli("regenerate", "--out", folder, "--check").status == 0
    (folder / name).unlink() if problem == "missing" else (folder / name).write_text("edited")
    before = snapshot(folder)
    run = cli("regenerate", "--out", folder, "--check")
    assert run.status == 1
    assert f"{problem}: {folder / name}" in run.out
    assert snapshot(folder) == before


def test_check_does_not_create_the_folder(cli, folder):
    assert cli("regenerate", "--out", folder / "absent", "--check").status == 1
    assert not (folder / "absent").exists()


def test_by_products_are_not_orphans(cli, folder):
    (folder / "python" / "__pycache__").mkdir()
    for name in ("python/__pycache__/a.pyc", "old/c.pdf", "old/.DS_Store", "notes.txt"):
        (folder / name).write_text("x")
    assert cli("regenerate", "--out", folder, "--check").status == 0


def test_only_its_own_untouched_files_are_removed(folder):
    (folder / "python/mine.py").write_text(OLD["python/a.py"])
    (folder / "python/b.py").write_text("edited by hand")
    publish({"python/a.py": OLD["python/a.py"]}, folder)
    assert set(snapshot(folder)) == {
        "manifest.json",
        "python/a.py",
        "python/b.py",
        "python/mine.py",
    }


def test_a_manifest_cannot_point_outside_the_folder(folder):
    outside = folder.parent / "c.tex"
    outside.write_text(OLD["old/c.tex"])
    manifest = folder / "manifest.json"
    manifest.write_text(manifest.read_text().replace("old/c.tex", "../c.tex"))
    publish(NEW, folder)
    assert outside.exists()


@pytest.mark.parametrize("name", ["python/a.py", "manifest.json", "python"])
def test_a_users_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        publish(OLD, tmp_path)
    assert snapshot(tmp_path) == {name: b"mine"}


def test_a_damaged_manifest_is_mended(folder):
    before = snapshot(folder)
    (folder / "manifest.json").write_text("<<<<<<< a merge conflict")
    publish(OLD, folder)
    assert snapshot(folder) == before


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
@pytest.mark.parametrize("failing_move", range(4))
def test_a_failed_write_leaves_the_old_files(folder, monkeypatch, failing_move, failure):
    monkeypatch.delattr(signal, "signal")  # a library call has no use for it
    before, moves, real = snapshot(folder), iter(range(99)), os.replace

    def replace(source, path):
        if next(moves) == failing_move:
            raise failure
        real(source, path)

    monkeypatch.setattr(output_folder.os, "replace", replace)
    with pytest.raises(failure):
        publish(NEW, folder)
    assert snapshot(folder) == before


def test_an_interrupted_command_waits_until_the_files_agree(cli, folder, monkeypatch):
    real = os.replace

    def replace(source, path):
        signal.raise_signal(signal.SIGINT)
        real(source, path)

    monkeypatch.setattr(output_folder.os, "replace", replace)
    monkeypatch.setattr(regenerate, "build", lambda *arguments: Build(NEW, {}))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert cli("regenerate", "--out", folder).status == 130
    finally:
        signal.signal(signal.SIGINT, previous)
    assert not output_folder.differences(NEW, folder)


def test_a_failed_derivation_changes_nothing(cli, folder, monkeypatch):
    def fail(*arguments, **options):
        raise DerivationError("not proved")

    monkeypatch.setattr(regenerate, "build", fail)
    before = snapshot(folder)
    assert cli("regenerate", "--out", folder)[::2] == (1, "error: not proved\n")
    assert snapshot(folder) == before
