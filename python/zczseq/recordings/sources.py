"""Where a recording's bytes come from: a file, a pipe, or a member of an archive."""

import contextlib
import sys
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Protocol

# Enough for the header of any WAV or NumPy file; less from a pipe, where reading means waiting.
_FILE_HEAD_BYTES, _PIPE_HEAD_BYTES = 2**20, 2**14


class Stream(Protocol):
    """What we need of an open file."""

    def read(self, size: int, /) -> bytes: ...
    def seek(self, position: int, /) -> int: ...


@dataclass(frozen=True)
class Source:
    """Bytes that can be opened. `size` is None for a pipe, and `path` for all but a plain file."""

    open: Callable[[], contextlib.AbstractContextManager[Stream]]
    size: int | None
    head: bytes = b""
    path: Path | None = None


def file_source(path: Path) -> Source:
    """Return the file or named pipe at `path`."""
    if not path.is_file():
        return _pipe_source(path.open("rb"))
    with path.open("rb") as file:
        head = file.read(_FILE_HEAD_BYTES)
    return Source(lambda: path.open("rb"), path.stat().st_size, head, path)


def standard_input() -> Source:
    """Return standard input."""
    if sys.stdin is None or sys.stdin.isatty():
        raise ValueError("no samples are piped in; name a file, or pipe one in")
    return _pipe_source(sys.stdin.buffer)


def archive_members(path: Path) -> dict[str, Source]:
    """Return the files in a tar or zip archive, by name. They are unpacked as they are read."""

    def member(name: str, size: int) -> Source:
        return Source(lambda: _open_member(path, name), size)

    with _open_archive(path) as archive:
        if isinstance(archive, zipfile.ZipFile):
            return {f.filename: member(f.filename, f.file_size) for f in archive.infolist()}
        return {f.name: member(f.name, f.size) for f in archive if f.isfile()}


@contextlib.contextmanager
def _open_archive(path: Path) -> Iterator[tarfile.TarFile | zipfile.ZipFile]:
    import lzma
    import zlib

    with path.open("rb") as file:
        is_zip = file.read(4) == b"PK\x03\x04"
    try:
        with zipfile.ZipFile(path) if is_zip else tarfile.open(path) as archive:
            yield archive
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError) as error:
        cause = str(error).splitlines()[0].rstrip(":")
        raise ValueError(f"the archive is damaged, or is not a tar or zip file: {cause}") from None


@contextlib.contextmanager
def _open_member(path: Path, name: str) -> Iterator[Stream]:
    with _open_archive(path) as archive:
        stream = (
            archive.open(name)
            if isinstance(archive, zipfile.ZipFile)
            else archive.extractfile(name)
        )
        assert stream is not None
        with stream:
            yield stream


def _pipe_source(stream: IO[bytes]) -> Source:
    head = stream.read(_PIPE_HEAD_BYTES)
    pipe = _Pipe(head, stream)
    return Source(lambda: contextlib.nullcontext(pipe), None, head)


class _Pipe:
    """A pipe whose `head` was already taken from it. It seeks only forwards."""

    def __init__(self, head: bytes, stream: IO[bytes]) -> None:
        self._head, self._stream, self._position = head, stream, 0

    def read(self, size: int) -> bytes:
        data = self._head[self._position : self._position + size]
        data += self._stream.read(size - len(data))
        self._position += len(data)
        return data

    def seek(self, position: int) -> int:
        if position < self._position:
            raise ValueError("a pipe can be read only once, in order; save it to a file first")
        while position > self._position and self.read(min(position - self._position, 2**20)):
            pass
        return self._position
