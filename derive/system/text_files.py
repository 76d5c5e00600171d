"""Opening a text file in whatever encoding it was saved in."""

import bz2
import codecs
import gzip
import io
import lzma
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

from derive.system.errors import InputError, quoted

__all__ = ["Encoding", "TextFile", "open_unpacked", "read_text"]

_CHUNK = 1 << 20
_STRAY_ZEROS = 4
_AS_CP1252 = "lossq.cp1252"
# UTF-32 first: its little-endian mark begins like that of UTF-16.
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF",
    b"{\\rtf": "rich text",
}
_PACKED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}


class Encoding(NamedTuple):
    """`guessed` is set for a legacy code page, of which a file bears no sign."""

    name: str
    marked: bool = False
    guessed: bool = False
    mixed: bool = False
    """UTF-8, where any other byte is read as cp1252. It cannot be written back."""

    @property
    def errors(self) -> str:
        """A guess keeps every byte, so that text written back in it is unchanged."""
        return _AS_CP1252 if self.mixed else "surrogateescape" if self.guessed else "strict"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "surrogateescape"), error.end


codecs.register_error(_AS_CP1252, _as_cp1252)


class TextFile(NamedTuple):
    name: str
    stream: IO[str]
    encoding: Encoding
    stored: IO[bytes]
    """The bytes before any unpacking, whose position shows how much has been read."""
    size: int
    is_packed: bool

    def rewind(self) -> None:
        self.stream.seek(0)
        self.stream.read(self.encoding.marked)


@contextmanager
def _opened(
    path: Path,
    encoding: str | None = None,
    limit: int | None = None,
    unpack: Callable[[IO[bytes]], IO[bytes]] | None = None,
    *,
    may_mix: bool = False,
) -> Iterator[TextFile]:
    """A file that can be read twice, with its line ends untouched. `-` is standard input.

    With `may_mix`, as for a log that many clients wrote, a stray byte leaves the rest UTF-8.
    """
    name = "standard input" if str(path) == "-" else str(path)
    with ExitStack() as stack:
        try:
            source = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
        except OSError as error:
            raise InputError(f"{name} cannot be read: {str(error.strerror).lower()}.") from None
        raw: IO[bytes] = source
        if limit is not None:
            raw = io.BytesIO(content := source.read(limit + 1))
            if len(content) > limit:
                raise InputError(f"{name} is larger than {limit} bytes: split it.")
        elif str(path) == "-" or not source.seekable():
            raw = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(source, raw)
        stored, size = raw, raw.seek(0, io.SEEK_END)
        if unpack is not None:
            raw = unpack(raw)
        found = _detect(raw, name, encoding, may_mix)
        stream = stack.enter_context(io.TextIOWrapper(raw, found.name, found.errors, newline=""))
        file = TextFile(name, stream, found, stored, size, raw is not stored)
        try:
            file.rewind()
            yield file
        except UnicodeDecodeError:
            raise InputError(
                f"{name} is not valid {found.name.upper()} throughout: save it again as UTF-8."
            ) from None


@contextmanager
def open_unpacked(
    path: Path, encoding: str | None = None, *, may_mix: bool = False
) -> Iterator[TextFile]:
    """A text file, or `-` for standard input, which may be compressed with gzip, bzip2 or xz."""
    try:
        with _opened(path, encoding, unpack=_unpacked, may_mix=may_mix) as file:
            yield file
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise InputError(
            f"{path} is compressed, and is cut short or damaged ({error}): copy it again, or "
            "unpack what is there and use that."
        ) from None


def _unpacked(raw: IO[bytes]) -> IO[bytes]:
    raw.seek(0)
    start = raw.read(8)
    raw.seek(0)
    opener = next((each for sign, each in _PACKED.items() if start.startswith(sign)), None)
    return raw if opener is None else cast(IO[bytes], opener(raw))


def read_text(path: Path, limit: int) -> tuple[str, Encoding]:
    """A whole file of at most `limit` bytes, with `\\n` for every line end."""
    with _opened(path, limit=limit) as file:
        text = file.stream.read()
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff"), file.encoding


def _detect(raw: IO[bytes], name: str, stated: str | None, may_mix: bool) -> Encoding:
    raw.seek(0)
    start = raw.read(4096)
    for signature, kind in _NOT_TEXT.items():
        if start.startswith(signature):
            raise InputError(f"{name} is {kind}, not plain text: save it as text, such as CSV.")
    for encoding in _MARKED:
        if start.startswith("\ufeff".encode(encoding)):
            return Encoding(encoding, marked=True)
    if stated is not None:
        try:
            "".encode(stated)
        except (LookupError, ValueError):
            raise InputError(
                f"unknown encoding {quoted(stated)}: name one such as utf-8, cp1252 or shift_jis."
            ) from None
        return Encoding(codecs.lookup(stated).name.replace("utf-8-sig", "utf-8"))
    # Digits and punctuation in UTF-16 have a zero for every other byte.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 8:
        return Encoding("utf-16-le" if odd > even else "utf-16-be")
    if even + odd > _STRAY_ZEROS:
        raise InputError(f"{name} is not a text file: save it as text, in UTF-8.")
    if may_mix:
        return Encoding("utf-8", mixed=True)
    return Encoding("utf-8") if _is_utf8(raw) else Encoding("cp1252", guessed=True)


def _is_utf8(raw: IO[bytes]) -> bool:
    raw.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while chunk := raw.read(_CHUNK):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True
