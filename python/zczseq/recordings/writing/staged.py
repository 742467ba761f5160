# SPDX-License-Identifier: GPL-3.0-or-later
"""A SigMF pair that appears whole at the end, or not at all."""

import contextlib
from pathlib import Path

from ... import _files
from ..formats import metadata


class StagedPair:
    """Writes to scratch files, which `close` puts in place. It has `GrowingPair`'s methods."""

    def __init__(self, meta: Path, data: Path, *, overwrite: bool) -> None:
        with contextlib.ExitStack() as stack:
            self._meta = stack.enter_context(_files.replacing(meta, overwrite=overwrite))
            scratch = stack.enter_context(_files.replacing(data, overwrite=overwrite))
            self._data = stack.enter_context(scratch.open("wb"))
            self._files = stack.pop_all()

    def write(self, document: metadata.Json, data: bytes) -> None:
        """Add `data`. The metadata waits for `close`."""
        self._data.write(data)

    def close(self, document: metadata.Json) -> None:
        """Write the metadata, and put both files in place."""
        with self._files:
            self._meta.write_bytes(metadata.to_bytes(document))

    def abort(self) -> None:
        """Remove the scratch files, as an error within `_files.replacing` does."""
        with contextlib.suppress(InterruptedError), self._files:
            raise InterruptedError
