# SPDX-License-Identifier: GPL-3.0-or-later
import io

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.plots.recording import plot_recording
from gnuradio.zczseq.recordings.searching.envelope import Envelope


def test_the_power_and_the_detections_share_the_files_samples():
    samples = np.repeat(np.complex64([0.1, 1j, 0.1]), [40_000, 20_000, 40_001])[None]
    envelope = Envelope()
    for first in range(0, samples.size, 999):
        envelope.watch(first, samples[:, first : first + 999])
    found = zczseq.Detection(5, 0, 40_000.5, -70, 1, 20, 1)
    power, index, snr, offset = plot_recording(envelope, [found], 1e6).axes
    levels, edges, _ = power.patches[0].get_data()
    assert edges[-1] == samples.size
    assert levels[np.searchsorted(edges, [39_000, 41_000, 61_000])] == pytest.approx([-20, 0, -20])
    points = [axes.lines[0].get_xydata().tolist() for axes in (index, snr, offset)]
    assert points == [[[40_000.5, value]] for value in (5, 20, -70)]


@pytest.mark.parametrize("values", [[], [0] * 9, [np.nan, np.inf, 1]])
def test_an_odd_recording_with_an_odd_name_is_drawn(values):
    envelope = Envelope()
    envelope.watch(0, np.complex64([values]))
    figure = plot_recording(envelope, [], 1e6, r"$\x$.cf32")
    figure.savefig(io.BytesIO(), dpi=30)
    assert figure.texts[0].get_text() == r"$\x$.cf32: 0 found"
