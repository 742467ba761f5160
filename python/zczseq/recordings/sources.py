# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording's bytes come from: a file, a pipe, an archive's member, or a decoder."""

import contextlib
import io
import sys
import tarfile
import zipfile
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Protocol

# Enough for the header of any WAV or NumPy file; less from a pipe, where reading means waiting.
_FILE_HEAD_BYTES, _PIPE_HEAD_BYTES = 2**20, 2**14
_BLOCK_BYTES = 2**20
_MAX_KEPT_BYTES = 2**25  # of decoded samples; more are decoded again for each reading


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


def blocks_of(stream: Stream, size: int) -> Iterator[bytes]:
    """Yield the rest of the stream, `size` bytes at a time."""
    return iter(lambda: stream.read(size), b"")


def decoded_source(blocks: Callable[[], Generator[bytes, None, None]], size: int | None) -> Source:
    """Return the `size` bytes that each call of `blocks` yields. With no size, it is a pipe."""
    if size is None:
        pipe = _Pipe(b"", _Joined(blocks()))
        return Source(lambda: contextlib.nullcontext(pipe), None)

    @contextlib.contextmanager
    def opened() -> Iterator[Stream]:
        with contextlib.closing(blocks()) as each:
            yield _Pipe(b"", _Joined(each))

    return Source(opened, size)


def measured_source(blocks: Callable[[], Generator[bytes, None, None]]) -> Source:
    """As `decoded_source`, where only decoding tells the size. Any fault in the file shows now."""
    kept, size = [], 0
    for block in blocks():
        size += len(block)
        if size <= _MAX_KEPT_BYTES:
            kept.append(block)
    if size > _MAX_KEPT_BYTES:
        return decoded_source(blocks, size)
    data = b"".join(kept)
    return Source(lambda: io.BytesIO(data), size)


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


class _Joined:
    """Blocks of any sizes, read as one stream."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._rest = blocks, bytearray()

    def read(self, size: int) -> bytes:
        while len(self._rest) < size and (block := next(self._blocks, None)) is not None:
            self._rest += block
        data = bytes(self._rest[:size])
        del self._rest[:size]
        return data


class _Pipe:
    """A pipe whose `head` was already taken from it. It seeks only forwards."""

    def __init__(self, head: bytes, stream: IO[bytes] | _Joined) -> None:
        self._head, self._stream, self._position = head, stream, 0

    def read(self, size: int) -> bytes:
        data = self._head[self._position : self._position + size]
        data += self._stream.read(size - len(data))
        self._position += len(data)
        return data

    def seek(self, position: int) -> int:
        if position < self._position:
            raise ValueError("a pipe can be read only once, in order; save it to a file first")
        while position > self._position and self.read(min(position - self._position, _BLOCK_BYTES)):
            pass
        return self._position
