"""Write generated files into a folder, or compare them with it, without harming anything there.

A manifest lists what was written, with checksums, so that only lossq's own files are ever removed.
"""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from derive.engine.emit.descriptions import NOTICE
from derive.system.atomic_writes import STAGING
from derive.system.errors import InputError

__all__ = [
    "Differences",
    "differences",
    "publish",
    "recorded_texts",
    "require_folder",
    "require_same_source",
]

_MANIFEST = "manifest.json"
_HEADER_BYTES = 400  # a generated file has its notice within these
# What running or compiling the generated files leaves beside them.
_BY_PRODUCTS = (
    ".aux",
    ".bbl",
    ".blg",
    ".toc",
    ".fdb_latexmk",
    ".fls",
    ".log",
    ".out",
    ".pdf",
    ".pyc",
    ".synctex.gz",
)


@dataclass(frozen=True)
class Differences:
    """`obsolete` files are lossq's own and go at the next run. `strays` are left alone."""

    stale: tuple[str, ...]
    missing: tuple[str, ...]
    obsolete: tuple[str, ...]
    strays: tuple[str, ...]

    @property
    def orphaned(self) -> tuple[str, ...]:
        return tuple(sorted(self.obsolete + self.strays))

    def __bool__(self) -> bool:
        return bool(self.stale or self.missing or self.orphaned)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _with_manifest(files: Mapping[str, str], source: str | None) -> dict[str, bytes]:
    encoded = {name: text.encode() for name, text in sorted(files.items())}
    checksums = {name: _checksum(content) for name, content in encoded.items()}
    listing = {"notice": NOTICE, **({"source": source} if source else {}), "sha256": checksums}
    return {**encoded, _MANIFEST: (json.dumps(listing, indent=2) + "\n").encode()}


def _recorded(folder: Path) -> dict[str, str]:
    """The last run's checksums. A damaged manifest only means that nothing will be removed."""
    try:
        listing = json.loads((folder / _MANIFEST).read_bytes())
        return dict(listing["sha256"]) if listing["notice"] == NOTICE else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def recorded_texts(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """Those of these files that an earlier run wrote, and that nobody has changed since."""
    recorded, found = _recorded(folder), {}
    for name in recorded.keys() & set(names):
        path = folder / name
        if path.is_file() and _checksum(content := path.read_bytes()) == recorded[name]:
            found[name] = content.decode()
    return found


def require_same_source(folder: Path, source: str | None) -> None:
    """Or the output of one formula file would be removed as obsolete by that of another."""
    if _recorded(folder):
        earlier = json.loads((folder / _MANIFEST).read_bytes()).get("source")
        if earlier != source:
            raise InputError(
                f"{folder} holds the output of {earlier or 'the catalogue'}: choose another "
                "folder, or delete that one. Nothing was changed."
            )


def _has_notice(path: Path) -> bool:
    with path.open("rb") as file:
        return NOTICE.encode() in file.read(_HEADER_BYTES)


def _present(folder: Path, tops: set[str]) -> Iterator[str]:
    """Files at the top of the folder and in the subfolders that lossq writes, or wrote, to."""
    if not folder.is_dir():
        return
    for entry in sorted(folder.iterdir()):
        is_entered = entry.name in tops and entry.is_dir() and not entry.is_symlink()
        paths = sorted(entry.rglob("*")) if is_entered else [entry]
        for path in paths:
            parts = path.relative_to(folder).parts
            hidden = any(part.startswith(".") or part == "__pycache__" for part in parts)
            if path.is_file() and not hidden and not path.name.endswith(_BY_PRODUCTS):
                yield "/".join(parts)


def require_folder(folder: Path, option: str = "--out") -> None:
    """Refuse a place that cannot be a folder, before any work is done."""
    for path in (folder, *folder.parents):
        if os.path.lexists(path) and not path.is_dir():
            raise InputError(f"{option} {folder} cannot be a folder: {path} is a file.")


def differences(files: Mapping[str, str], folder: Path, source: str | None = None) -> Differences:
    """`source` names the formula file behind the output, if it is not the catalogue's."""
    wanted, recorded = _with_manifest(files, source), _recorded(folder)
    missing = [name for name in wanted if not (folder / name).is_file()]
    stale = [n for n in wanted if n not in missing and (folder / n).read_bytes() != wanted[n]]
    tops = {PurePosixPath(name).parts[0] for name in (*wanted, *recorded) if "/" in name}
    extra = [name for name in _present(folder, tops) if name not in wanted]
    obsolete = [
        name for name in extra if recorded.get(name) == _checksum((folder / name).read_bytes())
    ]
    strays = [n for n in extra if n not in obsolete and ("/" in n or _has_notice(folder / n))]
    return Differences(tuple(stale), tuple(missing), tuple(obsolete), tuple(strays))


def publish(files: Mapping[str, str], folder: Path, source: str | None = None) -> Differences:
    """Bring the folder up to date, all or nothing. Returns how it differed."""
    require_same_source(folder, source)
    wanted, found = _with_manifest(files, source), differences(files, folder, source)
    recorded = _recorded(folder)
    is_ours = bool(recorded) or any(
        (folder / name).is_file() and _has_notice(folder / name) for name in wanted
    )
    for name in (*found.stale, *found.missing):
        path = folder / name
        require_folder(path.parent)
        known = name in recorded or (name == _MANIFEST and is_ours)
        if path.is_dir() or (path.exists() and not known and not _has_notice(path)):
            raise InputError(
                f"{path} is in the way and was not written by lossq: move it, or choose another "
                "folder. Nothing was changed."
            )
    # The manifest goes last, so that a run killed half way still knows what to remove.
    changes: dict[str, bytes | None] = dict.fromkeys(found.obsolete)
    changes |= {name: wanted[name] for name in wanted if name in found.stale + found.missing}
    folder.mkdir(parents=True, exist_ok=True)
    for leftover in folder.glob(f"{STAGING}*"):
        shutil.rmtree(leftover)
    if changes:
        _apply(changes, folder)
    return found


def _apply(changes: Mapping[str, bytes | None], folder: Path) -> None:
    """Any exception, such as that of Ctrl-C, puts the old files back."""
    with tempfile.TemporaryDirectory(prefix=STAGING, dir=folder) as staging:
        moves = []
        for index, (name, content) in enumerate(changes.items()):
            path, new, old = folder / name, Path(staging, f"{index}"), Path(staging, f"{index}.old")
            if content is not None:
                new.write_bytes(content)
            if path.exists():
                shutil.copy2(path, old)
            moves.append((path, new, old))
        done = []
        try:
            for path, new, old in moves:
                done.append((path, old))
                _install(new, path)
        except BaseException:
            for path, old in done:
                with suppress(OSError):
                    _install(old, path)
            raise


def _install(source: Path, path: Path) -> None:
    """Make `path` what `source` is: that file, or nothing."""
    if source.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        os.replace(source, path)
    else:
        path.unlink(missing_ok=True)
