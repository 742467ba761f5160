# SPDX-License-Identifier: GPL-3.0-or-later
"""A SigMF pair that is whole at every moment, so that a kill or a full disk loses nothing."""

import contextlib
import io
import json
from pathlib import Path

from ... import _files
from ..formats import metadata

_TAIL = b"\n]}\n"


class GrowingPair:
    """Writes each capture before its samples. Files that exist are replaced at the first write."""

    def __init__(self, meta: Path, data: Path, frame_bytes: int, *, overwrite: bool) -> None:
        self._meta_path, self._data_path = (
            _files.check_writable(path, overwrite=overwrite) for path in (meta, data)
        )
        self._frame_bytes, self._captures = frame_bytes, 0
        self._files = contextlib.ExitStack()
        self._failure: str | None = None

    def write(self, document: metadata.Json, data: bytes) -> None:
        """Add the document's new captures, and then `data`."""
        if self._failure:  # samples after a lost write would follow on with no sign of the gap
            raise OSError(self._failure)
        if not data:
            return
        try:
            if not self._captures:
                self._begin(document)
            for capture in document["captures"][self._captures :]:
                _append(self._meta, b",\n" + json.dumps(capture).encode())
                self._captures += 1
            _write_all(self._data, data)
        except OSError as error:
            kept = ""
            if self._captures:
                frames = self._data.tell() // self._frame_bytes
                self._data.truncate(frames * self._frame_bytes)
                kept = f"; the recording keeps its first {frames:,} samples"
            self._failure = f"{self._data_path}: {error.strerror}{kept}"
            raise OSError(self._failure) from None

    def close(self, document: metadata.Json) -> None:
        """Put the final metadata in place, if the disk takes it."""
        self._files.close()
        if self._captures and not self._failure:
            # Without its checksum and annotations the recording still opens.
            with (
                contextlib.suppress(OSError),
                _files.replacing(self._meta_path, overwrite=True) as new,
            ):
                new.write_bytes(metadata.to_bytes(document))

    def abort(self) -> None:
        """Keep what was written, with no checksum, since a write may have been cut short."""
        self._files.close()

    def _begin(self, document: metadata.Json) -> None:
        # The captures come last, so that one can be added without writing the rest again.
        head = {
            "global": document["global"],
            "annotations": [],
            "captures": document["captures"][:1],
        }
        with _files.replacing(self._meta_path, overwrite=True) as new:
            new.write_bytes(json.dumps(head).encode().removesuffix(b"]}") + _TAIL)
            self._data = self._files.enter_context(io.FileIO(self._data_path, "w"))
        self._meta = self._files.enter_context(io.FileIO(self._meta_path, "r+"))
        self._captures = 1


def _append(file: io.FileIO, text: bytes) -> None:
    """Put `text` before the file's tail. If that fails, the file is as it was."""
    place = file.seek(-len(_TAIL), io.SEEK_END)
    try:
        _write_all(file, text + _TAIL)
    except OSError:
        file.seek(place)
        file.write(_TAIL)
        file.truncate()
        raise


def _write_all(file: io.FileIO, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]
