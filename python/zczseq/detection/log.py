# SPDX-License-Identifier: GPL-3.0-or-later
"""A file of detections that grows a line at a time."""

import csv
import io
import json
import os
from pathlib import Path

from .._files import PathLike, check_writable
from . import rows
from .result import Detection

_SUFFIXES = {".csv": "csv", ".jsonl": "json", ".ndjson": "json", ".json": "json"}
_COLUMNS = (*rows.CSV_COLUMNS, "slot")
# No line is longer, so a file that is no log is refused without reading it all.
_LONGEST_LINE = 2**20


class DetectionLog:
    """Each line reaches the system in one write, so neither a reader nor a kill finds half of one.

    A file that exists is added to, if it is a log of the same kind.
    """

    def __init__(self, path: PathLike) -> None:
        if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in _SUFFIXES:
            raise ValueError(f"path must name a file that ends in .csv or .jsonl; got {path!r}")
        self.path = Path(path).expanduser().absolute()
        self._is_csv = _SUFFIXES[self.path.suffix.lower()] == "csv"
        try:
            check_writable(self.path, overwrite=True)
            self._check_contents()
        except OSError as error:
            raise ValueError(f"path cannot be written: {error}") from None
        self._file: io.FileIO | None = None

    def open(self) -> None:
        """Begin the file, or go on with it."""
        self._check_contents()
        self._file = io.FileIO(self.path, "a+")
        self._is_mid_line = False
        if size := self._file.seek(0, os.SEEK_END):
            self._is_mid_line = os.pread(self._file.fileno(), 1, size - 1) != b"\n"
        elif self._is_csv:
            self._write(",".join(_COLUMNS))

    def add(self, found: Detection) -> None:
        """Write one line."""
        if not self._is_csv:
            return self._write(json.dumps(rows.as_json(found)))
        line = io.StringIO()
        csv.DictWriter(line, _COLUMNS, lineterminator="").writerow(rows.csv_row(found))
        return self._write(line.getvalue())

    def close(self) -> None:
        """End the file for now."""
        if self._file is not None:
            self._file.close()
            self._file = None

    def _write(self, line: str) -> None:
        if self._file is None:
            raise OSError(f"{self.path} is not open")
        data = ("\n" * self._is_mid_line + line + "\n").encode()
        written = self._file.write(data)
        self._is_mid_line = written != len(data)
        if self._is_mid_line:
            raise OSError(f"the disk of {self.path} is full")

    def _check_contents(self) -> None:
        if not self.path.exists():
            return
        with self.path.open(encoding="utf-8-sig", errors="replace") as file:
            first = file.readline(_LONGEST_LINE)
        is_log = (
            first.strip() == ",".join(_COLUMNS) if self._is_csv else first.startswith('{"index": ')
        )
        if first and not is_log:
            raise ValueError(
                f"path must be a new file or a log to add to; {self.path} holds something else"
            )
