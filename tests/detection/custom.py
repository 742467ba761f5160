# SPDX-License-Identifier: GPL-3.0-or-later
"""Trials with preambles that are not the paper's, for the tests and the benchmark."""

from typing import NamedTuple

import numpy as np
import scipy.signal
from gnuradio import zczseq

from tests import standard
from tests.detection import scenes

FORMAT_0 = zczseq.prach_preamble([1], 13, fft_len=1536, cp_len=198)
# The cell of the two recordings.
LTE_CELL = zczseq.prach_preamble(
    [129, 710, 140, 699, 120, 719, 210, 629, 168, 671], 119, fft_len=1536, cp_len=198
)
SHORT_CELL = zczseq.prach_preamble(
    [u for k in range(1, 7) for u in (k, 139 - k)],
    23,
    fft_len=256,
    cp_len=72,
    length=139,
    repeats=4,
)


def _designs():
    rng, ds57 = np.random.default_rng(5), zczseq.preset("ds57")
    phases = np.exp(2j * np.pi * rng.random((4, 200)))
    tones, owners = np.arange(200), np.c_[:4]

    def on_200_tones(values, **options):
        return zczseq.custom_preamble(tones - 100, values, **{"fft_len": 256, **options})

    return {
        "format 0, one root": FORMAT_0,
        "format 0, ten roots": LTE_CELL,
        "format A2": SHORT_CELL,
        "LTE's PSS": standard.pss(),
        "Wi-Fi's LTF": standard.long_training(),
        "Gaussian values on scattered tones": standard.uneven(),
        "ds57's tones and values": zczseq.custom_preamble(
            ds57.bins, ds57.sequence_set.modulation, fft_len=1824, cp_len=128, zone=30
        ),
        "a part of the band each": on_200_tones(phases * (tones // 50 == owners), cp_len=32),
        "a comb each": on_200_tones(phases * (tones % 4 == owners), cp_len=32, rolloff=8),
        "no prefix": on_200_tones(phases, fft_len=200),
    }


DESIGNS = _designs()


class Outcome(NamedTuple):
    is_right: bool  # each burst gave one event, and there was no other
    is_flagged: bool
    is_misleading: bool  # an event that is wrong is confident


def _through(rng, preamble, index, start, energy_db, count, cfo, spread):
    """A burst over one path, or over six fading ones within `spread` samples."""
    delays = np.linspace(0, spread, 6 if spread else 1)
    gains = rng.normal(size=(delays.size, 2)) @ [1, 1j]
    waveform = preamble.waveform(index)
    paths = [scenes.delayed(waveform, start + delay, count) for delay in delays]
    samples = gains @ paths * np.exp(2j * np.pi * cfo * np.arange(count) / preamble.fft_len)
    return samples * 10 ** (energy_db / 20) / np.linalg.norm(samples)


def trial(rng, preamble, energies_db, *, slotted, max_cfo=0.0, is_rich=False):
    """Send different sequences within the zone. `max_cfo` is in subcarriers."""
    chip, length = preamble.chip_len, preamble.burst_len
    spread = is_rich * min(preamble.zone / 2, 5 * chip)
    count, lead = (length, 0) if slotted else (5 * length, length * (1.5 + rng.random()))
    indices = rng.permutation(preamble.size)[: len(energies_db)].tolist()
    starts = {k: lead + rng.uniform(0, preamble.zone - chip - spread) for k in indices}
    samples = scenes.noise(rng, count).astype(complex)
    for (index, start), energy_db in zip(starts.items(), energies_db, strict=False):
        cfo = rng.uniform(-max_cfo, max_cfo)
        samples += _through(rng, preamble, index, start, energy_db, count, cfo, spread)
    detect = zczseq.detect_slot if slotted else zczseq.detect
    found = detect(samples, preamble, samp_rate=preamble.fft_len, max_cfo=max_cfo)
    # A sequence on a part of the band has a wider peak.
    width = chip * preamble.bins.size / np.count_nonzero(preamble.sequence_set.modulation[0])
    wrong = [
        f for f in found if not -width < f.start - starts.get(f.index, np.inf) < spread + width
    ]
    return Outcome(
        not wrong and sorted(f.index for f in found) == sorted(indices),
        any(f.ambiguous for f in found),
        any(not f.ambiguous for f in wrong),
    )


SCENES = {
    "Slot: a user of 16 dB": {"energies_db": [16], "slotted": True},
    "Slot: up to five users of 25 dB": {"energies_db": [25] * 5, "slotted": True},
    "Slot: users of 45 and 22 dB": {"energies_db": [45, 22], "slotted": True},
    "Slot: three users, ±0.3 subcarriers": {
        "energies_db": [30] * 3,
        "slotted": True,
        "max_cfo": 0.3,
    },
    "Slot: three users over six paths": {"energies_db": [35] * 3, "slotted": True, "is_rich": True},
    "Stream: a burst of 33 dB": {"energies_db": [33], "slotted": False},
    "Stream: the same at 40 dB, ±2 subcarriers": {
        "energies_db": [40],
        "slotted": False,
        "max_cfo": 2,
    },
    "Stream: the same over six paths": {"energies_db": [40], "slotted": False, "is_rich": True},
    "Stream: two bursts of 40 dB": {"energies_db": [40, 40], "slotted": False},
}


class Recorded(NamedTuple):
    """A random access burst in an outside recording, at 1.92 MS/s."""

    samples: np.ndarray
    index: int
    start: float
    cfo: float

    def cut(self, head, tail):
        """Without the samples around the burst, and so many of its own."""
        first = max(round(self.start) + head, 0)
        samples = self.samples[first : round(self.start) + LTE_CELL.burst_len - tail]
        return self._replace(samples=samples, start=self.start - first)

    def detect(self):
        return zczseq.detect(self.samples, LTE_CELL, samp_rate=1.92e6, max_cfo=2500)


def recorded(folder):
    seven = np.fromfile(folder / "lte_prach7.ci16", "<i2").astype(np.float32).view(np.complex64)
    text = (folder / "lte_prach0.txt").read_text()
    zero = np.array(text.replace(",", " ").split(), dtype=float).view(complex)
    return {
        "lte_prach7.ci16": Recorded(scipy.signal.resample_poly(seven, 1, 16), 7, 28768 / 16, -1250),
        "lte_prach0.txt": Recorded(scipy.signal.resample_poly(zero, 1, 8), 0, -67 / 8, -2110),
    }
