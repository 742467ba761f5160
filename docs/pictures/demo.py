# SPDX-License-Identifier: GPL-3.0-or-later
"""docs/images/demo.png: the picture that `gr-zczseq demo` saves."""

import sys
from pathlib import Path

from gnuradio.zczseq.cli import main

if __name__ == "__main__":
    sys.exit(main(["demo", "--force", "-o", str(Path(__file__).parents[1] / "images/demo.png")]))
