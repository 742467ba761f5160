# SPDX-License-Identifier: GPL-3.0-or-later
"""Telling from a text file's first lines which of its cells are the samples."""

import collections
import dataclasses
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..._naming import argument
from ..._text_table import (
    cells_of,
    complex_number,
    is_value,
    separator_of,
    without_comment,
)
from .text_titles import check_unnamed, find_titles, is_axis, named_columns, names_parts

Line = tuple[int, str]  # its number, and its text
Rows = list[list[str]]

_NUMBER = r"[\d.,]+(?:[eE][-+]?\d+)?"
_SPACED_SIGN = re.compile(rf"(?<=\d) +([-+−]) *(?={_NUMBER}[ij])")  # as MATLAB shows 1 + 2i
_PAIR = re.compile(r"\(([^(),ij]+), *([^(),ij]+)\)")  # as C++ and Octave write a complex number
_COMPLEX = re.compile(r"[\d.]\*?[ijIJ]\)?$")
_COMMA_COMPLEX = re.compile(r"[-+−]?\d+,\d+(?:[eE][-+]?\d+)?[-+−]\d+,\d+(?:[eE][-+]?\d+)?[ij]")
_COMMA_REAL = re.compile(r"[-+−]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([.,]\d{3})+")
_DATE = re.compile(r"\d+([-/.])\d+\1\d|\d+:\d\d")  # one separator, since 0.5-0.1i is no date
_LABEL = re.compile(r"(?!.*\s[-−]?[\d.,]+$).*[^\W\d].*")  # it has letters, and ends in no number
_ONE_COLUMN = "\n"  # a separator that no line holds
_LEAST_RAMP = 8  # rows that must all rise, or all fall, for a column to be a time or a count


@dataclass(frozen=True)
class Layout:
    """Where the samples stand in a text file.

    Attributes:
        first: the number of the first line of samples.
        width: the cells in each line. None if the numbers simply run on from line to line.
        columns: those of I, Q, I, Q, …, or of the complex numbers, if there is a `width`.
        is_guess: whether the file may as well hold a real-valued signal.
    """

    first: int
    separator: str
    is_complex: bool = False
    channels: int = 1
    width: int | None = None
    columns: tuple[int, ...] = ()
    is_guess: bool = False
    is_one_row: bool = False

    def rows(self, lines: Iterable[Line], name: str) -> Iterator[tuple[int, list[str]]]:
        """Yield each line's number and its cells that are samples. `name` is the file's."""
        short = None
        for number, line in lines:
            if number < self.first or not (cells := cells_of(_tidied(line), self.separator)):
                continue
            if short:
                raise self._misfit(*short)
            if self.width is None:
                if self.is_one_row and number > self.first:
                    raise ValueError(f"line {number} follows a long row; save one sample a line")
                if self.is_guess and not self.is_one_row and len(cells) > 1:
                    raise ValueError(f"line {number} has {len(cells)} cells, and the first 1")
                yield number, cells
            elif len(cells) > self.width:
                raise self._misfit(number, cells)
            elif len(cells) > max(self.columns):
                yield number, [cells[column] for column in self.columns]
            else:
                short = number, cells
        if short:
            warnings.warn(
                f"{name}: the last line, {short[0]}, is truncated and left out", stacklevel=2
            )

    def _misfit(self, number: int, cells: list[str]) -> ValueError:
        return ValueError(f"line {number} has {len(cells)} cells, and the table {self.width}")


def find_layout(lines: list[Line], channels: int | None) -> Layout:
    """Return the layout of a file that starts with `lines`, or say why it is in doubt."""
    tidied = [(number, text) for number, line in lines if (text := _tidied(line).strip())]
    start = _first_row([text for _, text in tidied])
    first, data = tidied[start][0], tidied[start:]
    separator = _separator([text for _, text in data])
    rows = [
        cells
        for number, line in lines
        if number >= first
        if (cells := cells_of(_tidied(line), separator))
    ]
    header = [line for number, line in lines if number < first]
    titles = find_titles(header, separator, len(rows[0]))
    layout = Layout(first, separator)
    if named := named_columns(titles):
        _check_marks([cell for row in rows for k, cell in enumerate(row) if k in named])
        width = max(len(titles), len(rows[0]))
        return dataclasses.replace(layout, channels=len(named) // 2, width=width, columns=named)
    _check_marks([cell for row in rows for cell in row[-2:]])
    is_complex = any(_COMPLEX.search(cell) for row in rows for cell in row)
    if not is_complex:
        check_unnamed(header, titles)
    layout = dataclasses.replace(layout, is_complex=is_complex, channels=channels or 1)
    if data[-1][0] == first and not titles and (is_complex or len(rows[0]) > 2):
        return dataclasses.replace(layout, is_guess=not (is_complex or channels), is_one_row=True)
    return _unnamed_columns(layout, rows, titles, channels)


def _unnamed_columns(layout: Layout, rows: Rows, titles: list[str], channels: int | None) -> Layout:
    width = len(rows[0])
    has_axis = width > 1 and (_is_ramp(rows) or bool(titles and is_axis(titles[0])))
    has_axis &= layout.is_complex or width != 2 * (channels or 0)
    columns = tuple(range(has_axis, width))
    if layout.is_complex and (len(columns) == channels or (not channels and len(rows) > width)):
        return dataclasses.replace(layout, channels=len(columns), width=width, columns=columns)
    if not layout.is_complex and len(columns) == 2 * layout.channels:
        return dataclasses.replace(layout, width=width, columns=columns)
    if has_axis and len(columns) == 1 and not layout.is_complex:
        raise ValueError("it has one real value for each time or index, not complex I/Q")
    if not has_axis and (channels or width == 1):
        return dataclasses.replace(layout, is_guess=not (layout.is_complex or channels))
    raise ValueError(
        f"it has {width} columns, and no header says which are I and Q; add one, such as time,I,Q, "
        f"or if all the numbers are samples in turn give {argument('open_recording.channels')}"
    )


def _tidied(line: str) -> str:
    """Drop comments and brackets, and close up complex numbers."""
    if not line.strip("0123456789+-.,;eE \t"):
        return line
    line = _SPACED_SIGN.sub(r"\1", without_comment(line))
    if "(" in line:
        line = _PAIR.sub(r"\1+\2j", line)
    return line.strip("[]{}") if line.strip(" []{};,") else ""


def _first_row(lines: list[str]) -> int:
    """Return which line is the first of samples. A damaged one counts, so that it is refused."""
    rows, has_titles = [cells_of(line) for line in lines], False
    for place, (row, following) in enumerate(zip(rows, [*rows[1:], []], strict=False)):
        cells = [cell for cell in row if cell]
        values = [cell for cell in cells if is_value(cell) and not _DATE.match(cell)]
        # A setting has a word before its value, as in "Rate,2e6". A title is mostly words.
        is_setting = bool(cells and _LABEL.fullmatch(cells[0]) and not is_value(cells[0]))
        if values and 2 * len(values) >= len(cells) and (has_titles or not is_setting):
            if cells[0] not in values and len(row) != len(following):
                continue
            return place + _is_numbered_header(lines[place : place + 100])
        has_titles |= names_parts(row) and len(row) == len(following)
    raise ValueError("the file is text, but its first lines hold no samples, such as 0.5, -0.1")


def _is_numbered_header(lines: list[str]) -> bool:
    """Whether the first line is a table's size, or pandas's 0,1 above columns with no names."""
    cells, rest = cells_of(lines[0]), lines[1:]
    numbers = [cell for cell in cells if cell]
    if not rest or not all(map(str.isdecimal, numbers)):
        return False
    has_fractions = all(re.search(r"\.\d", line) for line in rest)
    if numbers in (["0"], ["0", "1"]):
        return not cells[0] or has_fractions
    is_size = numbers[1:] == [str(len(cells_of(rest[0])))] and float(numbers[0]) >= len(rest)
    return is_size and has_fractions


def _separator(lines: list[str]) -> str:
    found = collections.Counter(map(separator_of, lines))
    if len(found) > 1 and not any(re.search(r"\d +[-+−]?\d", line) for line in lines):
        del found[" "]  # those lines have one cell
    separator = found.most_common(1)[0][0]
    if separator != ",":
        return separator
    # One column with decimal commas looks like two of integers, of which the second has no sign.
    is_real = all(map(_COMMA_REAL.fullmatch, lines)) and any(
        re.search(r",0\d|^[-−]0,|[eE]", line) for line in lines
    )
    is_complex = 2 * sum(bool(_COMMA_COMPLEX.fullmatch(line)) for line in lines) > len(lines)
    return _ONE_COLUMN if is_real or is_complex else separator


def _is_ramp(rows: Rows) -> bool:
    try:
        steps = np.diff([complex_number(row[0]).real for row in rows])
    except ValueError:
        return False
    # A time with few digits stands still for some rows.
    is_one_way = np.all(steps >= 0) or np.all(steps <= 0)
    return len(rows) >= _LEAST_RAMP and bool(is_one_way and np.mean(steps != 0) > 0.1)


def _check_marks(cells: list[str]) -> None:
    """Refuse numbers in which a point or a comma may group thousands."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    if not marked:
        return
    has_both = {".", ","} <= set("".join(marked))
    has_whole = any(re.fullmatch(r"[-+−]?[1-9]\d{1,2}", cell) for cell in cells)
    if has_both or (has_whole and all(map(_GROUPED.fullmatch, marked))):
        example = next((cell for cell in marked if "," in cell), marked[0])
        raise ValueError(
            f"in numbers such as {example!r:.40} the mark may be decimal or group thousands; "
            "save them with one kind of decimal mark and no grouping"
        )
