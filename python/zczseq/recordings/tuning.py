# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a preamble lies in a file's band, and moving a stream of chunks there or back."""

import warnings
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._lists import Preambles, common_rate, listed
from .._naming import argument
from .recording import Samples

_MIXER_LEN = 2**16


def subcarrier_frequencies(preamble: Preambles) -> NDArray[np.float64]:
    """Return where the used subcarriers lie, in cycles per sample from −0.5 to 0.5."""
    cycles = np.concatenate([each.bins / each.fft_len for each in listed(preamble)])
    return np.asarray((cycles + 0.5) % 1 - 0.5, np.float64)


def settled_rates(
    preamble: Preambles, samp_rate: float | None, design_rate: float | None
) -> tuple[float | None, float | None]:
    """Return the file's rate and the design's. Each stands in for the other if that is unknown."""
    if samp_rate is not None:
        samp_rate = _checks.positive("samp_rate", samp_rate, "10e6")
    if design_rate is None:
        design_rate = common_rate(listed(preamble), argument("design_rate")) or samp_rate
    else:
        design_rate = _checks.positive("design_rate", design_rate, "10e6")
    return samp_rate or design_rate, design_rate


def cycles_per_sample(name: str, hertz: float, samp_rate: float | None) -> float:
    """Return the frequency as a share of the rate. It must lie within the sampled band."""
    if not _checks.real(name, hertz):
        return 0.0
    if samp_rate is None:
        raise ValueError(
            f"{name} is in hertz, but the sample rate is not known; give {argument('samp_rate')}"
        )
    return _checks.real(name, hertz, -samp_rate / 2, samp_rate / 2) / samp_rate


def check_in_band(preamble: Preambles, ratio: Fraction, centre: float) -> None:
    """Complain if a file cuts off subcarriers that lie around `centre`, in cycles per sample.

    `ratio` is the design's rate over the file's.
    """
    if ratio == 1:
        return
    lost = np.mean(np.abs(subcarrier_frequencies(preamble) * float(ratio) + centre) > 0.5)
    message = (
        f"{lost:.0%} of the subcarriers lie outside the file's band; check the rates and the shift"
    )
    if lost > 0.5:
        raise ValueError(message)
    if lost:
        warnings.warn(message, stacklevel=2)


def likely_centre(samples: Samples, preamble: Preambles, ratio: Fraction) -> float:
    """Return the shift, in cycles per sample, at which the interlace best fits the spectrum."""
    size = len(samples)
    places = np.rint(subcarrier_frequencies(preamble) * float(ratio) * size).astype(int)
    interlace = np.bincount(places % size, minlength=size)
    spectrum = np.abs(np.fft.fft(samples))
    # A tone, or DC, must count for no more than a subcarrier does.
    spectrum = np.minimum(spectrum, np.sort(spectrum)[-min(places.size, size)])
    fit = np.fft.irfft(np.fft.rfft(spectrum) * np.fft.rfft(interlace).conj(), size)
    return float((fit.argmax() / size + 0.5) % 1 - 0.5)


def shifted(chunks: Iterable[Samples], cycles: float, first: int = 0) -> Iterator[Samples]:
    """Move the spectrum up by `cycles` per sample. The chunks begin at sample `first`."""
    if not cycles:
        yield from chunks
        return
    mixer = np.exp(2j * np.pi * cycles * np.arange(_MIXER_LEN)).astype(np.complex64)
    for chunk in chunks:
        for at in range(0, chunk.shape[1], _MIXER_LEN):
            piece = chunk[:, at : at + _MIXER_LEN]
            phase = np.complex64(np.exp(2j * np.pi * float(Fraction(cycles) * first % 1)))
            with np.errstate(invalid="ignore", over="ignore"):
                mixed = piece * (phase * mixer[: piece.shape[1]])
            yield mixed
            first += piece.shape[1]
