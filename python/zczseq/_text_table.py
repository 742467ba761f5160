# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables in text files, as people type them and spreadsheets save them."""

import csv
import json
import re
import unicodedata
from pathlib import Path

# The words of a column's title, by what the column holds.
REAL = frozenset({"re", "real", "i", "inphase"})
IMAGINARY = frozenset({"im", "imag", "imaginary", "q", "quadrature"})
MAGNITUDE = frozenset({"mag", "magnitude", "abs", "amplitude", "power", "db"})
PHASE = frozenset({"phase", "angle", "arg", "ph", "deg", "degrees", "rad", "radians"})
POLAR = MAGNITUDE | PHASE

# What a spreadsheet shows in a faulty cell, in any language: #REF!, #NAME?, #N/A, #DIV/0!, ####.
_FAULT = r"#(?:[A-ZÀ-ÞА-Я¡¿/0]+[!?]|N/[AD]|NV)(?=[\s,;\"]|$)|#{3,}(?=\"?[,;\t])"
_FAULT_OR_COMMENT = re.compile(rf"({_FAULT})|#.*|^\s*(?:%|//|```).*")
_MISSING = re.compile(rf"{_FAULT}|#+|(?i:n/?a|null|none|err:\d+|[-+]?(?:nan|inf|infinity))")
_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")  # not in dB
_RUN_TOGETHER = re.compile(r"(?<![a-z])(i|q|re|im|real|imag)(?=data|part|value|sample)")
_DECIMAL_COMMAS = re.compile(r"(?:[-+−]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?(?: +|$)){2,}")


def encoding_of(head: bytes) -> str:
    """Return the encoding of a text that starts with `head`."""
    return json.detect_encoding(head)


def read_lines(path: str, largest: int, what: str) -> list[str]:
    """Return the lines of a file of at most `largest` bytes. `what` says what it should be."""
    with Path(path).open("rb") as file:
        data = file.read(largest + 1)
    if len(data) > largest:
        raise ValueError(f"{path} is too large for {what}")
    return data.decode(encoding_of(data), errors="replace").rstrip("\x1a").splitlines()


def without_comment(line: str) -> str:
    """Drop what follows a #, and a line that starts with %, // or ```. A faulty cell stays."""
    return _FAULT_OR_COMMENT.sub(lambda match: match[1] or "", line)


def separator_of(line: str) -> str:
    """Return the first that the line has of semicolon, tab, bar and comma, or else a space."""
    line = re.sub(r'"[^"]*"', "x", line).strip()
    found = next((each for each in ";\t|," if each in line), " ")
    return " " if found == "," and _DECIMAL_COMMAS.fullmatch(line) else found


def cells_of(line: str, separator: str | None = None) -> list[str]:
    """Split at `separator`, or at the line's own. Empty cells at the end are dropped."""
    separator = separator or separator_of(line)
    if separator == " ":
        return line.replace('"', "").split()
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_value(cell: str) -> bool:
    """Whether a cell is no title: it starts as a number does, or stands for a missing one."""
    return bool(re.match(r"['(]*[-+−]?[.,]?\d", cell) or _MISSING.fullmatch(cell))


def words_in(text: str) -> list[str]:
    """Return in order and in lower case the words of titles such as real_part, ImagPart, QDATA."""
    text = _RUN_TOGETHER.sub(r"\1 ", _CAMEL_CASE_BREAK.sub(" ", text).lower())
    return re.findall("[a-z]+", re.sub(r"in[-_ ]phase", "inphase", text))


def words_of(title: str) -> set[str]:
    """Return the words of a column's title."""
    return set(words_in(title))


def complex_number(cell: str) -> complex:
    """Read a cell such as -0.5, 0,5 or 0.5 - 0.866i. It may be NaN or infinite."""
    text = unicodedata.normalize("NFKC", cell).lower().replace("−", "-")
    text = re.sub(r"(?<=[-+])\s+|\s+(?=[-+])", "", text)
    # A comma that has not parted the cells is a decimal comma. MATLAB and spreadsheets write i.
    text = re.sub(r"\*?i(?![a-z])", "j", text.replace(",", ".")).replace("+-", "-")
    # NumPy puts a complex number in brackets, but a spreadsheet a negative one.
    if "_" not in text and (not text.startswith("(") or text.endswith("j)")):
        try:
            return complex(text)
        except ValueError:
            pass
    raise not_a_number(cell)


def not_a_number(cell: str) -> ValueError:
    """Return the error that refuses a cell."""
    return ValueError(f"{cell!r:.40} is not a number such as -0.5 or 0.5-0.866j")
