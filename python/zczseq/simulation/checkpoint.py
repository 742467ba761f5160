# SPDX-License-Identifier: GPL-3.0-or-later
"""A file of finished batches, one a line, from which an interrupted campaign resumes."""

import contextlib
import dataclasses
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from .._files import PathLike
from .marking import Outcome
from .scenes import Batch
from .tally import Tally
from .trials import Finished

_HEADER = b"gr-zczseq campaign checkpoint 1\n"
_OUTCOMES = "/outcomes"  # ends the key of a further line, for a batch that keeps them


class Checkpoint:
    """Finished batches by their key. With no file, it remembers nothing."""

    def __init__(self, file: IO[bytes] | None = None) -> None:
        self._file = file
        # A line with no newline was torn by a crash.
        lines = [line for line in file or () if line.endswith(b"\n")]
        self._lines = {key: rest for key, _, rest in (line.partition(b" ") for line in lines)}
        self._versions = {key.partition(b"/")[0].decode(errors="replace") for key in self._lines}
        self._has_warned = False
        if file:
            file.truncate(len(_HEADER) + sum(map(len, lines)))

    def get(self, batch: Batch) -> Finished | None:
        """Return what came of a batch that was finished before, by this version or another."""
        for version in batch.version, *sorted(self._versions - {batch.version}):
            if finished := self._saved(dataclasses.replace(batch, version=version)):
                if version != batch.version and not self._has_warned:
                    self._has_warned = True
                    warnings.warn(
                        f"the checkpoint's results are those of gr-zczseq {version}, whose "
                        "receiver differs; to measure this one alone, name a new checkpoint",
                        stacklevel=2,
                    )
                return finished
        return None

    def _saved(self, batch: Batch) -> Finished | None:
        words = self._text(batch.key).split()
        if len(words) == len(Tally._fields) - 1:
            words.append("0")  # an older file; each of its false alarms counts as a slot
        try:
            kinds = map(type, Tally())  # counts are integers, and sums are fractions
            tally = Tally._make(kind(word) for kind, word in zip(kinds, words, strict=True))
            rows = json.loads(self._text(batch.key + _OUTCOMES)) if batch.keeps_outcomes else []
            return Finished(tally, tuple(map(Outcome._make, rows)))
        except (TypeError, ValueError, ZeroDivisionError):  # absent or damaged: run it again
            return None

    def add(self, batch: Batch, finished: Finished) -> None:
        """Record a finished batch at once."""
        if self._file:
            lines = " ".join([batch.key, *map(str, finished.tally)]) + "\n"
            if batch.keeps_outcomes:
                lines += f"{batch.key}{_OUTCOMES} {json.dumps(finished.outcomes)}\n"
            self._file.write(lines.encode())
            self._file.flush()

    def _text(self, key: str) -> str:
        return self._lines.get(key.encode(), b"").decode(errors="replace")


@contextlib.contextmanager
def open_checkpoint(path: PathLike | None) -> Iterator[Checkpoint]:
    """Open the file, or begin it."""
    if path is None:
        yield Checkpoint()
        return
    with Path(path).open("a+b") as file:
        file.seek(0)
        header = file.read(len(_HEADER))
        if not header:
            file.write(_HEADER)
            file.flush()
        elif header != _HEADER:
            raise ValueError(f"{path} exists and is not a campaign's checkpoint; name another file")
        yield Checkpoint(file)
