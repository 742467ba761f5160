# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay profiles in docs/recordings.md: four users with echoes, on two antennas.

.venv/bin/python docs/pictures/recordings.py
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import zczseq
from gnuradio.zczseq.cli import main
from gnuradio.zczseq.recordings import SigmfWriter

PICTURE = Path(__file__).resolve().parents[1] / "images" / "delay-profiles.png"
PERIOD, SLOTS, ANTENNAS = 2500, 20, 2
# Each user's paths, as mean gain by delay in samples.
USERS = {0: {0: 1}, 2: {4: 1, 12: 0.3}, 5: {10: 0.3, 12: 0.2, 22: 0.1}, 7: {18: 0.1}}

preamble, rng = zczseq.preset("ds57"), np.random.default_rng(1)


def gaussian(*shape):
    return rng.normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]


with tempfile.TemporaryDirectory() as folder:
    with SigmfWriter(f"{folder}/a", samp_rate=10e6, preamble=preamble, channels=ANTENNAS) as writer:
        for _ in range(SLOTS):
            slot = 0.2 * gaussian(ANTENNAS, PERIOD)
            for index, paths in USERS.items():
                for delay, gain in paths.items():
                    arrived = gain * gaussian(ANTENNAS, 1) * preamble.waveform(index)
                    slot[:, delay : delay + preamble.burst_len] += arrived
            writer.write(slot)
    options = ["--slot-period", str(PERIOD), "--plot", str(PICTURE), "--force"]
    sys.exit(main(["detect", f"{folder}/a", *options]))
