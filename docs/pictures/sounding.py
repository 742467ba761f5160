# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture and the table in docs/sounding.md: one sender in ETU and one on two steady paths.

.venv/bin/python docs/pictures/sounding.py
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import zczseq
from gnuradio.zczseq.cli import main
from gnuradio.zczseq.simulation import Air, Channel, Radio

PICTURE = Path(__file__).resolve().parents[1] / "images" / "sounding.png"
RATE, PERIOD, SLOTS = 5e6, 10_000, 500
PROFILES = ["ETU", Channel("two paths", [0, 2e-6], [1, 0.25], fading=False)]

preamble, samples = zczseq.preset("ds57"), 0
for index, profile in enumerate(PROFILES):
    air = Air(RATE, 2.45e9, seed=index)
    sender = Radio(air, "sender", position=200 * index)
    receiver = Radio(air, "receiver", channels=2, ppm=2, loss=55, profile=profile, doppler=70)
    for slot in range(SLOTS):
        sender.send(preamble.waveform(index), at=1234 + slot * PERIOD)
    samples += receiver.receive(SLOTS * PERIOD)

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    np.save("street.npy", samples)
    options = ["--rate", str(RATE), "--period", str(PERIOD), "--plot", str(PICTURE), "--force"]
    sys.exit(main(["sound", "ds57", "street.npy", *options]))
