# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a spectrum mask: a text file with a range to keep free on each line."""

import argparse
import re
from typing import NamedTuple

from ..._text_table import cells_of, is_value, read_lines, without_comment
from ..._units import HERTZ_IN
from ._arguments import number

_LARGEST = 2**20  # bytes
_NOT_FIRST, _NOT_SECOND = ("high", "stop", "depth", "cent"), ("low", "depth", "width", "bandwidth")
_EXAMPLE = "such as 1M, 1.04M, 45"


class MaskRange(NamedTuple):
    """In Hz from the centre, with its depth in dB if the line gives one."""

    low: float
    high: float
    depth: float | None


def read_mask(path: str) -> list[MaskRange]:
    """Read lines of low, high and perhaps depth. Lines of words before them are a header."""
    lines = read_lines(path, _LARGEST, f"a mask, whose lines are {_EXAMPLE}")
    ranges, unit = list[MaskRange](), 1.0
    for place, line in enumerate(lines, start=1):
        # NumPy writes a header as a comment.
        cells = _cells(without_comment(line))
        is_comment = not cells and re.fullmatch(r"\s*#\D*", line)
        if not ranges and is_comment and len(_cells(line.strip(" #"))) > 1:
            unit = _header_unit(line.strip(" #"), f"{path}, line {place}") or unit
        if not cells:
            continue
        if ranges or any(is_value(cell) for cell in cells[: 1 if len(cells) > 3 else 2]):
            ranges.append(_range(cells, unit, f"{path}, line {place}"))
        else:
            unit = _header_unit(line, f"{path}, line {place}") or unit
    # A depth of 0 dB marks a stretch in which one may send.
    if not (ranges := [each for each in ranges if each.depth != 0]):
        raise ValueError(f"{path} holds no range; a line gives low, high and a depth, {_EXAMPLE}")
    return ranges


def _cells(line: str) -> list[str]:
    # A unit may stand apart from its number, so spaces part cells only where nothing else does.
    return cells_of(re.sub(r"(?i)(?<=\d)\s+(?=[kmg]?hz|db)", "", line))


def _header_unit(line: str, where: str) -> float | None:
    """Return the unit that a header names, having checked the order of its columns."""
    words, titles = re.findall(r"[a-z]+", line.lower()), [cell.lower() for cell in _cells(line)]
    if len(titles) > 1 and (titles[0].startswith(_NOT_FIRST) or titles[1].startswith(_NOT_SECOND)):
        raise ValueError(f"{where}: the columns must be low, high and depth, in that order")
    return next((HERTZ_IN[word] for word in words if word in HERTZ_IN), None)


def _range(cells: list[str], unit: float, where: str) -> MaskRange:
    # A fourth column may name the range.
    cells = cells[:3] if len(cells) == 4 and not is_value(cells[3]) else cells
    if len(cells) not in (2, 3):
        raise ValueError(
            f"{where}: give low, high and perhaps a depth, {_EXAMPLE}; got {len(cells)} values"
        )
    try:
        low, high, *depth = map(number, cells)
    except argparse.ArgumentTypeError as error:
        raise ValueError(f"{where}: {error}") from None
    low, high = (
        value * (1 if cell[-1].isalpha() else unit)
        for value, cell in zip((low, high), cells, strict=False)
    )
    if low > high:
        raise ValueError(f"{where}: low must come before high, {_EXAMPLE}")
    # A mask is often written as levels, which are negative.
    return MaskRange(low, high, abs(depth[0]) if depth else None)
