# SPDX-License-Identifier: GPL-3.0-or-later
"""Write docs/images/inspect.png: what `inspect --plot` draws for the design of docs/designs.md."""

from pathlib import Path

from gnuradio import zczseq
from gnuradio.zczseq.plots.preamble import plot_preamble
from PIL import Image

PICTURE = Path(__file__).resolve().parents[1] / "images" / "inspect.png"

preamble = zczseq.design.from_requirements(6, 5e6, delay_spread=3e-6, keep_free=[(200e3, 300e3)])
plot_preamble(preamble, title="link.json").savefig(PICTURE, dpi=80)
Image.open(PICTURE).convert("RGB").quantize(128).save(PICTURE, optimize=True)
