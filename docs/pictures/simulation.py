# SPDX-License-Identifier: GPL-3.0-or-later
"""The detection curves in docs/simulation.md. It takes a few minutes of one core.

.venv/bin/python docs/pictures/simulation.py
"""

import os
import sys
from pathlib import Path

from gnuradio.zczseq.cli import main

COMMAND = """\
gr-zczseq simulate ds57 --rate 10M --channel awgn,rayleigh,tdl --rms-delay-spread 300ns \\
    --snr -22:-14,-12:0:3 --trials 300 --noise 1e8 --plot detection-curves.png"""

if __name__ == "__main__":
    os.chdir(Path(__file__).resolve().parents[1] / "images")
    sys.exit(main([*COMMAND.replace("\\", "").split()[1:], "--force", *sys.argv[1:]]))
