# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a custom preamble's tones: a text file with a bin and its values on each line."""

import cmath

import numpy as np
from numpy.typing import NDArray

from ..._text_table import (
    IMAGINARY,
    POLAR,
    REAL,
    cells_of,
    complex_number,
    is_value,
    not_a_number,
    read_lines,
    without_comment,
    words_of,
)

_LARGEST = 2**25  # bytes
_EXAMPLE = "such as -31, 0.5, -0.866"
_FIRST_TITLES = ("bin", "tone", "subcarrier", "carrier", "k", "index", "n", "sc")


def read_tones(path: str) -> tuple[list[int], NDArray[np.complex128]]:
    """Return the bins, and sequences × bins.

    After its bin, a line has a real and an imaginary part for each sequence. It has one cell for
    each instead if there is only one, or if any is written as 1+2j.
    """
    lines = read_lines(path, _LARGEST, f"a table of tones, whose lines are {_EXAMPLE}")
    titles, bins, rows = list[str](), list[int](), list[list[complex]]()
    marks = set[str]()  # of those that say how the numbers are written
    for place, line in enumerate(lines, start=1):
        where, text = f"{path}, line {place}", without_comment(line)
        cells = cells_of(text)
        if not rows and not any(map(is_value, cells[:2])):
            # NumPy writes a header as a comment.
            named = cells or cells_of(line.strip(" #"))
            is_header = len(named) > 1 and (cells or words_of(named[0]) & set(_FIRST_TITLES))
            titles = named if is_header else titles
        elif cells:
            if rows and len(cells) != 1 + len(rows[0]):
                raise ValueError(
                    f"{where} has {len(cells)} cells, and the lines before it {1 + len(rows[0])}"
                )
            tone, *values = (_number(cell, where) for cell in cells)
            if not values or tone.imag or not tone.real.is_integer():
                raise ValueError(f"{where}: give a whole bin and then its value, {_EXAMPLE}")
            bins.append(int(tone.real))
            rows.append(values)
            marks |= set("".join(cells).lower()) & set("ij.,")
            if marks >= set(".,"):
                raise ValueError(f"{where}: the numbers have both points and commas; use one kind")
    if not rows:
        raise ValueError(f"{path} holds no tones; a line gives a bin and its value, {_EXAMPLE}")
    columns = np.array(rows, dtype=np.complex128).T
    if len(titles) != 1 + len(columns):
        if any(words_of(title) & IMAGINARY for title in titles):
            raise ValueError(
                f"{path}: the header has {len(titles)} columns, and the lines {1 + len(columns)}"
            )
        titles = []
    if not _has_parts(path, titles, len(columns), has_complex=bool(marks & set("ij"))):
        return bins, columns
    return bins, columns[0::2] + 1j * columns[1::2]


def _has_parts(path: str, titles: list[str], columns: int, has_complex: bool) -> bool:
    """Tell whether the columns after the bin's are real and imaginary parts in turn."""
    words = [words_of(title) for title in titles]
    if any(each & POLAR for each in words):
        raise ValueError(f"{path}: give real and imaginary parts, not magnitudes and phases")
    if any(each & (REAL | IMAGINARY) for each in words[1:]) or (
        words and words[0] & {"re", "real"}
    ):
        wanted = [REAL, IMAGINARY] * columns
        is_whole = columns == 1 or not columns % 2
        if not (is_whole and all(map(set.intersection, words[1:], wanted))):
            raise ValueError(
                f"{path}: the columns must be the bin, and then real and imaginary part in turn"
            )
    elif words and columns > 1 and not has_complex:
        raise ValueError(
            f"{path}: the header does not say what the columns are; name them real and imag, or "
            "for a sequence in each column write the values as 1+0j"
        )
    if has_complex or columns == 1:
        return False
    if columns % 2:
        raise ValueError(
            f"{path} has {columns} values for a bin, which are no pairs of a real and an imaginary "
            "part; for a sequence in each column write the values as 1+0j"
        )
    return True


def _number(cell: str, where: str) -> complex:
    try:
        if not cmath.isfinite(value := complex_number(cell)):
            raise not_a_number(cell)
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None
    return value
