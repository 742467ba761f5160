# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of `gr-zczseq demo`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..detection import Detection


def loopback(
    samples: NDArray[np.complex64],
    correlation: NDArray[np.float32],
    sent: Sequence[tuple[int | str, int]],
    found: Sequence[Detection],
    burst_len: int,
    samp_rate: float,
    *,
    is_list: bool = False,
) -> Figure:
    """Draw the (index, start) that were `sent` over the samples, and `found` over `correlation`."""
    figure = Figure(figsize=(10, 5), dpi=100, layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    to_ms = 1e3 / samp_rate
    times = np.arange(len(samples)) * to_ms

    above.plot(times, np.abs(samples), color="0.45", linewidth=0.3)
    top = 1.2 * np.abs(samples).max()
    for index, start in sent:
        above.axvspan(start * to_ms, (start + burst_len) * to_ms, color="C0", alpha=0.2, lw=0)
        above.text((start + burst_len / 2) * to_ms, 0.88 * top, index, ha="center", color="C0")
    above.set(ylim=(0, top), ylabel="magnitude")
    above.set_title("Received samples, and the sequences that were sent", loc="left")

    below.plot(times, correlation, color="0.45", linewidth=0.6)
    for burst in found:
        peak = correlation[max(round(burst.start) - 1, 0) :][:3].max()
        below.plot(burst.start * to_ms, peak, "o", color="C3", fillstyle="none")
        name = f"{burst.preamble}:" * is_list + str(burst.index)
        below.text(burst.start * to_ms, 1.08 * peak, name, ha="center", color="C3")
    below.set(xlim=(0, times[-1]), ylim=(0, 1.25 * correlation.max()))
    below.set(xlabel="time (ms)", ylabel="largest correlation")
    below.set_title("What the detector found; every other peak is a ghost or noise", loc="left")
    return figure
