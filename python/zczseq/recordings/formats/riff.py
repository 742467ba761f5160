# SPDX-License-Identifier: GPL-3.0-or-later
"""Walking a WAV file's chunks to find every sample, whatever their sizes claim.

A size is believed only if the file ends there or another chunk begins there. The walk goes only
forwards, so it serves a pipe too.
"""

import re
import struct
from collections.abc import Callable, Generator, Iterator

from ..lengths import truncation
from ..sources import Stream

DAMAGED = "the WAV header is damaged or cut short"
MAX_SIZE = 2**32 - 1

_LEAST_PLACEHOLDER = 2**31 - 2**16  # programs write sizes near 2^31 or 2^32 for "not known"
_ENDLESS = 2**62
_HEADER = struct.Struct("<4sI")
_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_METADATA = (b"LIST", b"id3 ", b"ID3 ", b"auxi", b"bext", b"cue ", b"iXML", b"JUNK", b"PEAK")
_KNOWN = (b"data", b"kiwi", b"fmt ", b"ds64", b"fact", *_METADATA)
_APPENDED_TAG = re.compile(rb"ID3[\2-\4]\0|TAG.{125}\Z", re.DOTALL)
_ANOTHER_FILE = re.compile(rb"(RIFF|RF64).{4}WAVE", re.DOTALL)
_KEPT = (b"fmt ", b"ds64", b"auxi")
_KEPT_BYTES = 256
_LOOK_BYTES = 2**20  # the longest chunk of an unknown name, and the longest trailer
_BLOCK_BYTES = 2**16


class RiffReader:
    """Reads up to the first sample when made. `size` is the file's, or None for a pipe.

    Attributes:
        header: the beginning of each chunk that describes the samples, by name.
        position: the next byte.
    """

    def __init__(self, stream: Stream, size: int | None, warn: Callable[[str], None]) -> None:
        self._stream, self._size, self._warn = stream, size, warn
        self._ahead, self.position = b"", 0
        self.header: dict[bytes, bytes] = {}
        self._skip(12)
        while len(start := self._take(_HEADER.size)) == _HEADER.size:
            kind, self._stated = _HEADER.unpack(start)
            if kind == b"data":
                if len(ds64 := self.header.get(b"ds64", b"")) >= 16:
                    self._stated = int.from_bytes(ds64[8:16], "little") or self._stated
                return
            if not kind.isascii() or not kind.strip(b"\0"):
                break
            if kind in _KEPT:
                self.header[kind] = self._peek(min(self._stated, _KEPT_BYTES))
            self._skip(self._stated)
            self._skip_padding(self._stated)
        raise ValueError(DAMAGED)

    def data_sizes(self) -> Iterator[int]:
        """Yield the bytes of samples in each data chunk of a file."""
        size = None
        for wanted, continues in self._runs():
            if size is not None and not continues:
                yield size
            size = (size or 0) * continues + self._skip(wanted)
        yield size or 0

    def blocks(self) -> Generator[bytes, None, None]:
        """Yield the bytes of all samples."""
        for wanted, _ in self._runs():
            while wanted and (block := self._take(min(wanted, _BLOCK_BYTES))):
                wanted -= len(block)
                yield block

    def _runs(self) -> Iterator[tuple[int, bool]]:
        """Yield how many bytes the caller is to take, and whether they continue the last ones."""
        stated: int | None = self._stated
        before = 0
        while stated is not None:
            first = self.position
            is_unknown = stated == MAX_SIZE or (self._size is None and stated >= _LEAST_PLACEHOLDER)
            if is_unknown or (stated == 0 and not self._is_at_boundary(0)):
                yield self._up_to_trailer(), False
                return
            yield stated, False
            if (stored := self.position - first) < stated:
                self._warn(truncation(before + stored, before + stated))
                return
            before += stated
            if not (self._is_at_boundary(0) or self._is_at_boundary(stated % 2)):
                self._warn(
                    f"the header states {before:,} bytes of samples, but more follow, as when a "
                    "recorder is killed; all are read"
                )
                yield self._up_to_trailer(), True
                return
            self._skip_padding(stated)
            stated = self._next_data()

    def _next_data(self) -> int | None:
        """Go to the samples of the next data chunk, and return its stated size."""
        while (start := self._peek(12)) and not self._is_at_tag(0):
            if _ANOTHER_FILE.match(start) or not self._is_at_boundary(0):
                cause = "another WAV file" if _ANOTHER_FILE.match(start) else "no WAV chunk"
                self._warn(f"what follows byte {self.position:,} is {cause}, and is left out")
                break
            if len(start) >= _HEADER.size:
                kind, size = _HEADER.unpack(self._take(_HEADER.size))
                if kind == b"data":
                    return int(size)
                if self._skip(size) == size:
                    self._skip_padding(size)
                    continue
            self._warn("the file is truncated after its last whole block of samples")
            break
        return None

    def _is_at_boundary(self, offset: int) -> bool:
        """Whether the file ends, or something other than samples begins, `offset` bytes on."""
        start = self._peek(offset + 12)[offset:]
        if len(start) < _HEADER.size:
            return any(kind.startswith(start[:4]) for kind in _KNOWN)
        kind, size = _HEADER.unpack_from(start)
        if kind in _KNOWN or _ANOTHER_FILE.match(start) or self._is_at_tag(offset):
            return True
        if not _NAME.fullmatch(kind) or size > _LOOK_BYTES:
            return False
        # Samples can spell a name by chance, but hardly a size that leads to the next one as well.
        end = offset + _HEADER.size + size
        ahead = self._peek(end + 5)
        after = ahead[end:].removeprefix(b"\0" * (size % 2))
        return len(ahead) >= end and (not after or bool(_NAME.match(after)))

    def _is_at_tag(self, offset: int) -> bool:
        is_likely = self._peek(offset + 3)[offset:] in (b"ID3", b"TAG")
        return is_likely and bool(_APPENDED_TAG.match(self._peek(offset + 129), offset))

    def _up_to_trailer(self) -> int:
        """Return the bytes from here to the end, less any metadata chunks that end a file."""
        if self._size is None:
            return _ENDLESS
        first = max(self._size - _LOOK_BYTES, self.position)
        self._stream.seek(first)
        tail = self._stream.read(_LOOK_BYTES)
        self._stream.seek(self.position + len(self._ahead))
        starts = (found.start() for found in re.finditer(b"|".join(_METADATA), tail))
        end = next((at for at in starts if _is_all_chunks(tail, at)), len(tail))
        return first + end - self.position

    def _skip_padding(self, size: int) -> None:
        # A chunk of odd size should be followed by one byte, which some programs leave out.
        if size % 2 and (self._is_at_boundary(1) or not _NAME.match(self._peek(4))):
            self._skip(1)

    def _peek(self, size: int) -> bytes:
        if size > len(self._ahead):
            self._ahead += self._stream.read(size - len(self._ahead))
        return self._ahead[:size]

    def _take(self, size: int) -> bytes:
        data = self._peek(size)
        self._ahead = self._ahead[size:]
        self.position += len(data)
        return data

    def _skip(self, size: int) -> int:
        """Pass `size` bytes, or all that are left, and return how many."""
        if size <= len(self._ahead):
            return len(self._take(size))
        first, self._ahead = self.position, b""
        self.position = self._stream.seek(min(first + size, self._size or _ENDLESS))
        return self.position - first


def _is_all_chunks(data: bytes, position: int) -> bool:
    size = 0
    while position + _HEADER.size <= len(data):
        kind, size = _HEADER.unpack_from(data, position)
        if not _NAME.fullmatch(kind):
            return False
        position += _HEADER.size + size + size % 2
    return position - len(data) in (0, size % 2)
