# SPDX-License-Identifier: GPL-3.0-or-later
"""Write docs/images/depth.png: the spectrum about an incumbent, without and with a depth."""

from pathlib import Path

from gnuradio import zczseq
from gnuradio.zczseq.plots.preamble import draw_spectrum
from matplotlib.figure import Figure

PICTURE = Path(__file__).resolve().parents[1] / "images" / "depth.png"

figure = Figure(figsize=(11, 6), layout="constrained")
for row, depth in zip(figure.subplots(2, 2, sharex="col"), (None, 45), strict=True):
    preamble = zczseq.design.from_requirements(
        6, 10e6, delay_spread=3e-6, keep_free=[(1e6, 1.04e6)], depth=depth
    )
    for axes in row:
        draw_spectrum(axes, preamble, zczseq.analyze(preamble))
        axes.set(title="", ylim=(-70, 28))
        axes.grid(alpha=0.3)
    row[0].set_title(f"with --depth {depth}" if depth else "with --keep-free alone", loc="left")
    row[1].set(xlim=(0.6e6, 1.44e6), ylabel="")
    row[1].legend(loc="upper right", ncols=3, fontsize="small")
figure.savefig(PICTURE, dpi=90)
