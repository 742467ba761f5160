# SPDX-License-Identifier: GPL-3.0-or-later
"""Find LTE's primary synchronisation signal in a recording.

python lte_pss.py cell.cf32 1.92e6    # a file with the cell at its centre, and its sample rate
"""

import sys

import numpy as np
from gnuradio import zczseq
from gnuradio.zczseq.recordings import Search, open_recording

ROOTS = 25, 29, 34

if len(sys.argv) != 3:
    sys.exit(__doc__)
recording = open_recording(sys.argv[1], samp_rate=float(sys.argv[2]))

values = np.array([zczseq.zadoff_chu(63, root) for root in ROOTS])
values[:, 31] = 0  # the tone on DC is empty
pss = zczseq.custom_preamble(range(-31, 32), values, fft_len=128, cp_len=9, samp_rate=1.92e6)
for found in Search(recording, pss):
    print(f"root {ROOTS[found.index]} at sample {found.start:.0f}, score {found.score:.2f}")
