"""The loopback flowgraph of `gr-zczseq demo`."""

import cmath
from dataclasses import dataclass

import numpy as np
from gnuradio import blocks, channels, gr
from numpy.typing import NDArray

from .. import _checks
from ..detection import Detection
from ..waveform import Preamble
from .correlator import correlator
from .detector import detector
from .preamble_source import preamble_source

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

    def matches(self, found: Detection) -> bool:
        """Tell whether `found` is this burst."""
        return found.index == self.index and abs(found.start - self.start) <= 1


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


def run_loopback(preamble: Preamble, snr_db: float, count: int = 8) -> Loopback:
    """Send `count` bursts through the stock channel model, with noise and a carrier offset."""
    snr_db = _checks.real("snr_db", snr_db, -100, 100)
    samp_rate = preamble.samp_rate or _SAMP_RATE
    cfo = _OFFSET * samp_rate / preamble.fft_len
    indices = np.resize(np.random.default_rng(_SEED).permutation(preamble.size), count).tolist()
    gap = preamble.burst_len + _GUARD

    found: list[Detection] = []
    finder = detector(preamble, samp_rate=samp_rate, max_cfo=2 * cfo, callback=found.append)
    bank, samples = correlator(preamble, sorted(set(indices))), blocks.vector_sink_c()
    correlations = [blocks.vector_sink_c() for _ in set(indices)]
    top = gr.top_block()
    top.connect(
        preamble_source(preamble, indices, count=count, peak=preamble.peak, pad=(gap, gap)),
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

    period, first = preamble.burst_len + 2 * gap, gap - _CHANNEL_ADVANCE
    return Loopback(
        samp_rate,
        cfo,
        [Sent(index, first + n * period) for n, index in enumerate(indices)],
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
