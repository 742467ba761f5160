# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.plots.delay_profiles import plot_delay_profiles


def test_each_user_and_antenna_peaks_at_its_delay_and_level(ds57):
    samples = np.random.default_rng(1).normal(0, 1e-3, (2, 2100, 2)) @ [1, 1j]
    for antenna, index, delay, gain in (0, 2, 0, 1), (1, 2, 6, 0.1), (0, 5, 20, 0.1), (1, 5, 8, 1):
        samples[antenna, delay : delay + ds57.burst_len] += gain * ds57.waveform(index)
    figure = plot_delay_profiles(zczseq.detect_slot(samples, ds57), ds57, samp_rate=2e6)
    assert [axes.get_title() for axes in figure.axes] == ["index 2, 1 slot", "index 5, 1 slot"]
    curves = [line.get_xydata() for axes in figure.axes for line in axes.lines]
    peaks = [curve[curve[:, 1].argmax()] for curve in curves]
    assert np.allclose(peaks, [(0, 0), (3, -20), (10, -20), (4, 0)], atol=0.1)


def test_nothing_to_draw_is_named(ds57):
    with pytest.raises(ValueError, match="detections is empty"):
        plot_delay_profiles([], ds57)
