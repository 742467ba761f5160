# SPDX-License-Identifier: GPL-3.0-or-later
"""The layout of each kind of exported file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..._lists import design_rates
from ...waveform import Preamble


@dataclass(frozen=True)
class Table:
    """A row of `values` for each of `sequences`, which is (position in the list, index)."""

    content: str
    values: NDArray[np.complex128]
    sequences: list[tuple[int, int]]
    owners: list[Preamble]
    bins: NDArray[np.int64] | None
    scale: float = 1.0
    bits: int | None = None

    @property
    def labels(self) -> list[str]:
        """What each sequence is called: its index, after its design's position in a list."""
        is_list = any(place for place, _ in self.sequences)
        return [f"{place}_{index}" if is_list else str(index) for place, index in self.sequences]


def _write_matlab(file: IO[bytes], table: Table) -> None:
    import scipy.io

    # MATLAB's functions work down the columns, and mix badly with its integer types.
    arrays: dict[str, Any] = {table.content: table.values.T, "scale": table.scale}
    arrays["preamble"], arrays["index"] = np.array(table.sequences, float).T
    for key in "fft_len", "cp_len", "burst_len":
        arrays[key] = np.array([getattr(each, key) for each in table.owners], float)
    if table.bins is not None:
        arrays["bins"] = table.bins.astype(float)[:, None]
    if len(rates := design_rates(table.owners)) == 1:
        arrays["samp_rate"] = rates[0]
    scipy.io.savemat(file, arrays)


def _write_csv(file: IO[bytes], table: Table) -> None:
    _write_columns(file, table, ",", [], comments="")


def _write_text(file: IO[bytes], table: Table) -> None:
    _write_columns(file, table, " ", [_summary(table)], comments="# ")


def _write_columns(
    file: IO[bytes], table: Table, separator: str, remarks: list[str], comments: str
) -> None:
    titles = [f"{part}_{label}" for label in table.labels for part in ("real", "imag")]
    numbers = np.ascontiguousarray(table.values.T).view(np.float64)
    if table.bins is not None:
        titles, numbers = ["bin", *titles], np.c_[table.bins, numbers]
    header = "\n".join([*remarks, separator.join(titles)])
    style = "%d" if table.bits else "%.17g"
    np.savetxt(file, numbers, style, separator, header=header, comments=comments)


def _write_readmemh(file: IO[bytes], table: Table) -> None:
    file.writelines(f"// {line}\n".encode() for line in _memory_map(table))
    file.writelines(f"{word}\n".encode() for word in _words(table))


def _write_coe(file: IO[bytes], table: Table) -> None:
    file.writelines(f"; {line}\n".encode() for line in _memory_map(table))
    file.write(b"memory_initialization_radix=16;\nmemory_initialization_vector=")
    file.writelines(f"{',' * bool(k)}\n{word}".encode() for k, word in enumerate(_words(table)))
    file.write(b";\n")


def _summary(table: Table) -> str:
    count, length = table.values.shape
    fixed = f", {table.bits} bits, scale {table.scale:.17g}" if table.bits else ""
    return f"gr-zczseq {table.content}: {count} x {length}{fixed}"


def _memory_map(table: Table) -> Iterator[str]:
    yield _summary(table)
    yield "each word is I above Q, in two's complement"
    for number, label in enumerate(table.labels):
        yield f"sequence {label} starts at address {number * table.values.shape[1]}"
    if table.bins is not None:
        yield f"bins: {' '.join(map(str, table.bins))}"


def _words(table: Table) -> Iterator[str]:
    assert table.bits is not None
    bits, digits = table.bits, (table.bits + 1) // 2
    for row in table.values:
        for i, q in (row.view(np.float64).astype(np.int64) % 2**bits).reshape(-1, 2).tolist():
            yield f"{i << bits | q:0{digits}X}"


FIXED_POINT_ONLY = {".mem": _write_readmemh, ".hex": _write_readmemh, ".coe": _write_coe}
WRITERS: dict[str, Callable[[IO[bytes], Table], None]] = {
    ".mat": _write_matlab,
    ".csv": _write_csv,
    ".txt": _write_text,
    **FIXED_POINT_ONLY,
}
