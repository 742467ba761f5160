# SPDX-License-Identifier: GPL-3.0-or-later
"""Printing detections as they come: as a table, JSON lines or CSV."""

import argparse
import csv
import json
import math
import sys
from collections.abc import Iterable
from typing import Literal

from ..._units import fixed
from ...detection import Detection, SlotDetection
from ...detection.rows import CSV_COLUMNS, as_json, csv_row, time_text
from ...network import RangedDetection
from ._columns import Cells, text_line, title_line

Style = Literal["table", "json", "csv"]


def add_style(parser: argparse.ArgumentParser) -> "argparse._MutuallyExclusiveGroup":
    """Add --json and --csv, which set `args.style`; return their group."""
    group = parser.add_mutually_exclusive_group()
    for style, text in ("json", "print one JSON object a line"), ("csv", "print CSV"):
        group.add_argument(f"--{style}", dest="style", action="store_const", const=style, help=text)
    parser.set_defaults(style="table")
    return group


class DetectionPrinter:
    """Prints to standard output, and flushes, so that a pipe sees each detection at once.

    Without `samp_rate`, the table gives offsets in cycles per sample and no times. `slotted`
    adds the slot's number, and `ranged` the range too. `is_list` adds the preamble's place to a
    table. A CSV always has its header; a table gets one with its first row.
    """

    def __init__(
        self,
        style: Style = "table",
        samp_rate: float | None = None,
        *,
        slotted: bool = False,
        ranged: bool = False,
        is_list: bool = False,
    ) -> None:
        self.count = 0
        self._style, self._samp_rate, self._is_list = style, samp_rate, is_list
        if style == "csv":
            columns = [*["slot"] * slotted, *CSV_COLUMNS, *["range"] * ranged]
            self._csv = csv.DictWriter(sys.stdout, columns, lineterminator="\n")
            self._csv.writeheader()

    def print(self, detections: Iterable[Detection]) -> None:
        """Print one line for each detection."""
        for found in detections:
            if self._style == "json":
                print(json.dumps(as_json(found)))
            elif self._style == "csv":
                self._csv.writerow(csv_row(found))
            else:
                self._print_table_row(found)
            self.count += 1
        sys.stdout.flush()

    def _print_table_row(self, found: Detection) -> None:
        cells = _table_cells(found, self._samp_rate, self._is_list)
        if not self.count:
            print(title_line(cells))
        notes = [name for name in ("ambiguous", "truncated") if getattr(found, name)]
        print("  ".join([text_line(cells), *notes]))


def _table_cells(found: Detection, samp_rate: float | None, is_list: bool) -> Cells:
    cells = [("slot", 6, str(found.slot))] if isinstance(found, SlotDetection) else []
    cells.append(("start", 13, fixed(found.start, 2)))
    if found.time:
        cells.append(("time (s)", 20, time_text(*found.time, decimals=9)))
    elif samp_rate:
        cells.append(("time (s)", 13, fixed(found.start / samp_rate, 7)))
    if is_list:
        cells.append(("preamble", 8, str(found.preamble)))
    cells.append(("index", 5, str(found.index)))
    if samp_rate:
        cells.append(("cfo (Hz)", 9, fixed(found.cfo, 1)))
    else:
        cells.append(("cfo (1/sample)", 14, fixed(found.cfo, 7)))
    if isinstance(found, RangedDetection):
        cells.append(("range (m)", 9, fixed(found.range, 1)))
    level_db = 20 * math.log10(abs(found.gain)) if found.gain else -math.inf
    return [
        *cells,
        ("gain (dB)", 9, fixed(level_db, 1)),
        ("SNR (dB)", 8, fixed(found.snr_db, 1)),
        ("score", 5, fixed(found.score, 3)),
        ("paths", 5, str(len(found.paths))),
    ]
