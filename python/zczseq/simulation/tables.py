# SPDX-License-Identifier: GPL-3.0-or-later
"""Results, searches or trials as a CSV file."""

import contextlib
import csv
from collections.abc import Callable, Iterable, Iterator

from .. import _files
from .results import Result
from .search import RequiredSnr
from .trial_rows import Trial

Row = Result | RequiredSnr | Trial


def write_csv(results: Iterable[Row], path: _files.PathLike, *, overwrite: bool = False) -> None:
    """Write one row for each result, search or trial."""
    with csv_rows(path, overwrite=overwrite) as write:
        for result in results:
            write(result)


@contextlib.contextmanager
def csv_rows(path: _files.PathLike, *, overwrite: bool) -> Iterator[Callable[[Row], None]]:
    """Yield a function that writes one row. The file appears only if the block ends well."""
    with (
        _files.replacing(path, overwrite=overwrite) as scratch,
        scratch.open("w", newline="", encoding="utf-8") as file,
    ):
        writer: csv.DictWriter[str] = csv.DictWriter(file, [], lineterminator="\n")

        def write(result: Row) -> None:
            row = result.as_row()
            if not writer.fieldnames:
                writer.fieldnames = list(row)
                writer.writeheader()
            writer.writerow(row)

        yield write
