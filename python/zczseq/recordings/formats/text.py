# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples as text or CSV, streamed: in columns, as I and Q in turn, or as complex numbers."""

import codecs
import contextlib
import io
import itertools
import re
import warnings
from collections.abc import Generator, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..._naming import argument
from ..._text_table import complex_number, encoding_of, separator_of
from ..datatypes import Datatype
from ..lengths import stored_length
from ..recording import Recording
from ..sources import Source, Stream, blocks_of, decoded_source, measured_source
from .numbers import DECODED, as_bytes
from .text_layout import Line, find_layout

KINDS = ("text", "txt", "csv", "tsv")

_LOOK_BYTES = 2**16
_BLOCK_BYTES = 2**16
_MAX_LINE_LEN = 2**16  # a longer line is handled in pieces
_OPENING_LINES, _OPENING_CHARACTERS = 1000, 2**20  # the layout is told from these
_BLOCK_CELLS = 2**14
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1b-\x1f\x7f]")
_OF_NUMBERS = re.compile(r"[-+0-9.,;eEij()\"\s]")


def is_text(head: bytes) -> bool:
    """Whether a file that starts with `head` is text, in any encoding, and not binary samples."""
    encoding = encoding_of(head)
    text = head[:_LOOK_BYTES].decode(encoding, errors="replace")
    # With no BOM, only line ends tell UTF-16 from small positive 16-bit samples.
    breaks = r"[\r\n]" if encoding.endswith(("-le", "-be")) else r"[\r\n,; \t]"
    if _CONTROL.search(text) or not re.search(breaks, text):
        return False
    is_prose = len(text) >= 64 and "\n" in text and sum(map(str.isascii, text)) > 0.9 * len(text)
    return is_prose or len(_OF_NUMBERS.findall(text)) > len(text) / 2


def open_text(name: str, source: Source, given: Datatype | None, channels: int | None) -> Recording:
    """Open the samples. `given` and `channels` are the user's, if any."""
    encoding = encoding_of(source.head)
    with source.open() as stream:
        lines = _lines(stream, encoding)
        opening = _opening(lines)
        layout = find_layout(opening, channels)
    if layout.is_guess and given is None:
        warnings.warn(
            f"{name}: taking its numbers as I and Q in turn; "
            f"if they are, {argument('format', 'cf32')} says so",
            stacklevel=2,
        )

    def blocks() -> Generator[bytes, None, None]:
        with contextlib.ExitStack() as stack:
            if source.size is None:
                rows: Iterable[Line] = itertools.chain(opening, lines)
            else:
                rows = _lines(stack.enter_context(source.open()), encoding)
            yield from (
                as_bytes(values, given)
                for values in _values(layout.rows(rows, name), layout.is_complex)
            )

    samples = decoded_source(blocks, None) if source.size is None else measured_source(blocks)
    length = stored_length(name, samples, 0, layout.channels * DECODED.sample_bytes)
    return Recording(name, DECODED, length, layout.channels, _source=samples)


def _lines(stream: Stream, encoding: str) -> Iterator[Line]:
    """Yield each line with its number. A long one comes in pieces that end where a cell does."""
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
    number, rest = 1, ""
    for block in itertools.chain(blocks_of(stream, _BLOCK_BYTES), [b""]):
        *whole, rest = (rest + newlines.decode(block, final=not block)).split("\n")
        yield from enumerate(whole, number)
        number += len(whole)
        if len(rest) > _MAX_LINE_LEN:
            piece, rest = _cut(rest, number)
            yield number, piece
    yield number, rest.rstrip("\x1a")


def _cut(text: str, number: int) -> tuple[str, str]:
    separator = separator_of(text[: text.rfind(" ")] if " " in text[-64:] else text)
    end = text.rfind(separator)
    if separator == " ":  # a complex number may have spaces within it
        end = max(text.rfind(f"{last} ") for last in "ij)") + 1 or end
    if end <= 0 or text.lstrip().startswith(("#", "%")):
        raise ValueError(f"line {number} runs on for {len(text):,} characters with no number")
    return text[:end], text[end + 1 :]


def _opening(lines: Iterator[Line]) -> list[Line]:
    opening, size = [], 0
    for line in lines:
        opening.append(line)
        size += len(line[1])
        if len(opening) == _OPENING_LINES or size > _OPENING_CHARACTERS:
            break
    return opening


def _values(
    lines: Iterable[tuple[int, list[str]]], is_complex: bool
) -> Iterator[NDArray[np.float64]]:
    """Yield I, Q, I, Q, … in blocks."""
    rows: list[tuple[int, list[str]]] = []
    count = 0
    for row in lines:
        rows.append(row)
        count += len(row[1])
        if count >= _BLOCK_CELLS:
            yield _numbers(rows, is_complex)
            rows, count = [], 0
    yield _numbers(rows, is_complex)


def _numbers(rows: list[tuple[int, list[str]]], is_complex: bool) -> NDArray[np.float64]:
    kind = complex if is_complex else float
    try:  # most files need none of the slow care below
        values = [kind(cell) for _, cells in rows for cell in cells]
    except ValueError:
        values = [_number(cell, number, is_complex) for number, cells in rows for cell in cells]
    return np.array(values, kind).view(np.float64)


def _number(cell: str, line: int, is_complex: bool) -> complex:
    try:
        value = complex_number(cell)
    except ValueError as error:
        raise ValueError(f"line {line}: {error}") from None
    if value.imag and not is_complex:
        raise ValueError(f"line {line}: {cell!r:.40} is complex, and the numbers before it are not")
    return value if is_complex else value.real
