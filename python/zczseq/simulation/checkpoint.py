"""A file of finished batches, one a line, from which an interrupted campaign resumes."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from .._files import PathLike
from .tally import Tally

_HEADER = b"gr-zczseq campaign checkpoint 1\n"


class Checkpoint:
    """Tallies by their batch's key. With no file, it remembers nothing."""

    def __init__(self, file: IO[bytes] | None = None) -> None:
        self._file = file
        # A line with no newline was torn by a crash.
        lines = [line for line in file or () if line.endswith(b"\n")]
        self._lines = {key: rest for key, _, rest in (line.partition(b" ") for line in lines)}
        if file:
            file.truncate(len(_HEADER) + sum(map(len, lines)))

    def get(self, key: str) -> Tally | None:
        """Return the tally of a batch that was finished before."""
        words = self._lines.get(key.encode(), b"").decode(errors="replace").split()
        try:
            kinds = map(type, Tally())  # counts are integers, and sums are fractions
            return Tally._make(kind(word) for kind, word in zip(kinds, words, strict=True))
        except (ValueError, ZeroDivisionError):  # absent or damaged: run it again
            return None

    def add(self, key: str, tally: Tally) -> None:
        """Record a finished batch at once."""
        if self._file:
            self._file.write(" ".join([key, *map(str, tally)]).encode() + b"\n")
            self._file.flush()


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
