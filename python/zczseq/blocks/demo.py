# SPDX-License-Identifier: GPL-3.0-or-later
"""The loopback flowgraph of `gr-zczseq demo`."""

import cmath
from dataclasses import dataclass

import numpy as np
from gnuradio import blocks, channels, gr
from numpy.typing import NDArray

from .. import _checks
from .._lists import Preambles, listed, longest_burst, sequences_of
from ..detection import Detection
from .detecting.correlator import correlator
from .detecting.detector import detector
from .sending.preamble_source import preamble_source

_CHANNEL_ADVANCE = 3  # samples; the stock channel model's resampler drops so many at the start
_OFFSET = 0.3  # subcarriers
_PHASE = 1.0  # radians
_SEED = 1
_SAMP_RATE = 10e6  # for a design that names none
_GUARD = 32  # samples, so that the channel model cuts no burst, however short


@dataclass(frozen=True)
class Sent:
    """A burst as it should reach the detector."""

    index: int
    start: int
    preamble: int = 0

    def matches(self, found: Detection) -> bool:
        """Tell whether `found` is this burst."""
        is_same = (found.preamble, found.index) == (self.preamble, self.index)
        return is_same and abs(found.start - self.start) <= 1


@dataclass(frozen=True)
class Loopback:
    """What one run sent, received and found. `correlation` is the largest over all sequences."""

    samp_rate: float
    cfo: float
    sent: list[Sent]
    found: list[Detection]
    samples: NDArray[np.complex64]
    correlation: NDArray[np.float32]

    def pairs(self) -> list[tuple[Sent | None, Detection | None]]:
        """Return each burst beside its detection; a miss or a false alarm stands beside None."""
        pairs: list[tuple[Sent | None, Detection | None]] = []
        unexplained = list(self.found)
        for burst in self.sent:
            match = next(filter(burst.matches, unexplained), None)
            pairs.append((burst, match))
            if match is not None:
                unexplained.remove(match)
        return pairs + [(None, found) for found in unexplained]


def run_loopback(preamble: Preambles, snr_db: float, count: int = 8) -> Loopback:
    """Send `count` bursts through the stock channel model, with noise and a carrier offset."""
    snr_db = _checks.real("snr_db", snr_db, -100, 100)
    preambles = listed(preamble)
    sequences, burst_len = sequences_of(preambles), longest_burst(preambles)
    samp_rate = max(each.samp_rate or 0 for each in preambles) or _SAMP_RATE
    cfo = _OFFSET * samp_rate / max(each.fft_len for each in preambles)
    indices = np.resize(np.random.default_rng(_SEED).permutation(len(sequences)), count).tolist()
    gap, peak = burst_len + _GUARD, max(each.peak for each in preambles)

    found: list[Detection] = []
    finder = detector(preamble, samp_rate=samp_rate, max_cfo=2 * cfo, callback=found.append)
    bank, samples = correlator(preamble, sorted(set(indices))), blocks.vector_sink_c()
    correlations = [blocks.vector_sink_c() for _ in set(indices)]
    top = gr.top_block()
    top.connect(
        preamble_source(preamble, indices, count=count, peak=peak, pad=(gap, gap)),
        _channel(snr_db, cfo / samp_rate),
        finder,
        samples,
    )
    top.connect(finder, bank)
    for port, sink in enumerate(correlations):
        top.connect((bank, port), sink)
    top.run()
    if finder.error is not None:
        raise finder.error

    period, first = burst_len + 2 * gap, gap - _CHANNEL_ADVANCE
    sent = enumerate(sequences[number] for number in indices)
    return Loopback(
        samp_rate,
        cfo,
        [Sent(index, first + n * period, place) for n, (place, index) in sent],
        found,
        np.array(samples.data(), dtype=np.complex64),
        np.abs([sink.data() for sink in correlations]).max(axis=0).astype(np.float32),
    )


def _channel(snr_db: float, cycles_per_sample: float) -> gr.hier_block2:
    return channels.channel_model(
        noise_voltage=10 ** (-snr_db / 20),
        frequency_offset=cycles_per_sample,
        taps=[cmath.rect(1, _PHASE)],
        noise_seed=_SEED,
    )
