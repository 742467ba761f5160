# SPDX-License-Identifier: GPL-3.0-or-later
"""What the lines above a text file's samples say of its columns."""

import re

from ..._text_table import (
    IMAGINARY,
    MAGNITUDE,
    PHASE,
    POLAR,
    REAL,
    cells_of,
    is_value,
    words_in,
    words_of,
)

_AXES = {"time", "t", "index", "n", "k", "sample", "s", "seconds", "timestamp", "bin"}
_HEADER_LINES = 2  # the titles, and perhaps their units


def find_titles(lines: list[str], separator: str, width: int) -> list[str]:
    """Return the last line above the samples that names I and Q, else the last that fits them."""
    # NumPy and MATLAB write a header as a comment, perhaps with another separator.
    texts = [line.lstrip("#% ") for line in reversed(lines)]
    rows = [cells_of(text, each) for text in texts for each in (separator, None)]
    fitting = [row for row in rows if len(row) == width]
    wider = [row for row in rows[:1] if len(row) > width and separator != " "]
    for row in *fitting, *wider:
        if names_parts(row):
            return row
    return next((row for row in fitting if not any(map(is_value, row)) and "and" not in row), [])


def names_parts(titles: list[str]) -> bool:
    """Whether these are the titles of columns of I and Q, and not a sentence about them."""
    return all(_columns_of(titles)) and "and" not in titles


def _columns_of(titles: list[str]) -> tuple[list[int], list[int]]:
    """Return the columns whose titles name I, and those whose titles name Q."""
    parts = [(bool(words & REAL), bool(words & IMAGINARY)) for words in map(words_of, titles)]
    real = [k for k, each in enumerate(parts) if each == (True, False)]
    return real, [k for k, each in enumerate(parts) if each == (False, True)]


def named_columns(titles: list[str]) -> tuple[int, ...]:
    """Return the columns of I, Q, I, Q, … if the titles name them."""
    real, imaginary = _columns_of(titles)
    if len(real) == len(imaginary) + 1 and titles[0] == "i":  # an index
        real = real[1:]
    if len(real) != len(imaginary):
        raise ValueError(
            f"its header names {len(real)} of its columns I, and {len(imaginary)} Q; "
            "complex samples need one of each"
        )
    return tuple(column for pair in zip(real, imaginary, strict=True) for column in pair)


def is_axis(title: str) -> bool:
    words = words_of(title)
    return not title or (bool(words & _AXES) and not words & {"ch", "channel", "v"})


def check_unnamed(lines: list[str], titles: list[str]) -> None:
    """Refuse to take unnamed columns as I and then Q if the `lines` above them say otherwise.

    Their words count even if they fit no columns, as when spaces lie both in and between titles.
    """
    is_polar = any(words_of(title) & POLAR - {"amplitude"} for title in titles)
    for line in [text for line in lines if (text := line.strip(" \t#%"))][-_HEADER_LINES:]:
        if any(map(is_value, re.split(r"[\s,;|=:]+", line))):  # a setting
            continue
        words = words_in(line)
        parts = [word in REAL for word in words if word in REAL | IMAGINARY]
        if len(set(parts)) < 2:
            is_polar |= bool(MAGNITUDE.intersection(words) and PHASE.intersection(words))
        elif not parts[0]:
            raise ValueError(
                "its header names Q before I, but does not fit the columns; give each column one "
                "title without spaces, such as Q,I"
            )
    if is_polar:
        raise ValueError("its columns are magnitudes or phases; save I and Q")
