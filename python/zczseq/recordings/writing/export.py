# SPDX-License-Identifier: GPL-3.0-or-later
"""A preamble's sequences or matched filters as files for MATLAB, a spreadsheet or an FPGA."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ... import _checks, _files
from ..._lists import Preambles, listed, longest_burst, sequences_of
from ..._naming import argument
from ...waveform import Preamble
from ..tuning import subcarrier_frequencies
from . import export_files
from .export_files import Table

CONTENTS = ("waveform", "taps", "tones")

_USUAL_BITS = 16


@dataclass(frozen=True)
class Export:
    """What `export_sequences` wrote.

    Attributes:
        values: sequences × samples, or × tones. In fixed point, I and Q are whole numbers.
        scale: the factor by which the exact values were multiplied; 1 in floating point.
        bits: of I and of Q; None in floating point.
    """

    values: NDArray[np.complex128]
    scale: float
    bits: int | None


def export_sequences(
    preamble: Preambles,
    path: _files.PathLike,
    *,
    content: str = "waveform",
    indices: Iterable[int] | int | None = None,
    bits: int | None = None,
    overwrite: bool = False,
) -> Export:
    """Write .mat, .csv, .txt, or for an FPGA .mem, .hex or .coe. It appears whole or not at all.

    Args:
        content: "waveform" is each burst w[k]. "taps" is its matched filter,
            w*[L − 1 − k] / Σ |w|², whose output at a burst's last sample is the burst's gain.
            "tones" is each sequence on its FFT bins.
        indices: the sequences, by default all. With a list they count through those of all, and
            zeros fill what is shorter than the longest.
        bits: round I and Q to signed integers of this width, with one scale for all that fills
            it. By default 16 for an FPGA, and otherwise floating point.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in export_files.WRITERS:
        raise ValueError(f"{path}: the name must end in {', '.join(export_files.WRITERS)}")
    if content not in CONTENTS:
        raise ValueError(f"{argument('content')} must be {', '.join(CONTENTS)}; got {content!r}")
    if bits is None and suffix in export_files.FIXED_POINT_ONLY:
        bits = _USUAL_BITS
    bits = None if bits is None else _checks.integer("bits", bits, 2, 32)
    with _files.replacing(path, overwrite=overwrite) as scratch:
        table = _table(listed(preamble), content, indices)
        table = table if bits is None else _in_fixed_point(table, bits)
        with scratch.open("wb") as file:
            export_files.WRITERS[suffix](file, table)
    return Export(table.values, table.scale, bits)


def _table(
    preambles: tuple[Preamble, ...], content: str, indices: Iterable[int] | int | None
) -> Table:
    sequences = sequences_of(preambles)
    if indices is not None:
        sequences = [sequences[number] for number in _checks.indices(indices, len(sequences))]
    owners = [preambles[place] for place, _ in sequences]
    bins = np.unique(np.concatenate(list(map(_bins, owners)))) if content == "tones" else None
    length = longest_burst(owners) if bins is None else len(bins)
    _checks.fits("sequences × samples", len(sequences) * length)
    values = np.zeros((len(sequences), length), np.complex128)
    for row, owner, (_, index) in zip(values, owners, sequences, strict=True):
        if bins is not None:
            row[np.searchsorted(bins, _bins(owner))] = owner.sequence_set.row(index)
            continue
        burst = owner.waveform(index).astype(np.complex128)
        taps = burst[::-1].conj() / np.vdot(burst, burst).real
        row[: len(burst)] = taps if content == "taps" else burst
    return Table(content, values, sequences, owners, bins)


def _bins(preamble: Preamble) -> NDArray[np.int64]:
    return np.asarray(np.rint(subcarrier_frequencies(preamble) * preamble.fft_len), np.int64)


def _in_fixed_point(table: Table, bits: int) -> Table:
    # The most negative integer is not used, so that negating or conjugating cannot overflow.
    scale = float((2 ** (bits - 1) - 1) / np.abs(table.values.view(np.float64)).max())
    return dataclasses.replace(table, values=np.rint(table.values * scale), scale=scale, bits=bits)
