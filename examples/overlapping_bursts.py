# SPDX-License-Identifier: GPL-3.0-or-later
"""Two senders overlap, one 20 dB below the other and below the noise. Both are found."""

import numpy as np
from gnuradio import zczseq

preamble = zczseq.preset("ds57")
rng = np.random.default_rng(1)
samples = rng.normal(scale=0.5**0.5, size=(20_000, 2)) @ [1, 1j]
for index, start, snr_db in [(3, 5000, 15), (6, 5700, -5)]:
    samples[start : start + preamble.burst_len] += 10 ** (snr_db / 20) * preamble.waveform(index)

for found in zczseq.detect(samples, preamble):
    print(f"sequence {found.index} at sample {found.start:.2f}, SNR {found.snr_db:.1f} dB")
