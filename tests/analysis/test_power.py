# SPDX-License-Identifier: GPL-3.0-or-later
"""The cubic metric, the power under a density limit, and the share of a channel."""

import numpy as np
import pytest
from gnuradio.zczseq import analyze, custom_preamble, prach_preamble, preset, zadoff_chu
from gnuradio.zczseq.analysis import cubic_metric_db

RATE = 30.72e6


def from_sixth_moment(moment):
    return (10 * np.log10(moment) - 1.52) / 1.56


def test_the_cubic_metric_of_one_tone_and_of_two():
    # The mean of (1 + cos x)³ is 5/2.
    preamble = custom_preamble([3, 4], [[2, 0], [1, 1j]], fft_len=16)
    assert analyze(preamble).cubic_metric_db == pytest.approx(from_sixth_moment([1, 2.5]))


def test_the_cubic_metric_is_that_of_the_oversampled_samples():
    preamble = prach_preamble([1, 40, 70], 0, fft_len=2048, cp_len=0, length=139, count=3)
    moments = [np.mean(np.abs(preamble.waveform(n)) ** 6) for n in range(3)]
    assert analyze(preamble).cubic_metric_db == pytest.approx(from_sixth_moment(moments), abs=1e-4)


@pytest.mark.parametrize(("length", "median"), [(139, 0.9), (571, 1.0)])
def test_the_cubic_metric_over_all_zadoff_chu_roots(length, median):
    metrics = [cubic_metric_db(zadoff_chu(length, root)) for root in range(1, length)]
    assert np.percentile(metrics, [50, 95]) == pytest.approx([median, 2.3], abs=0.06)


@pytest.mark.parametrize(
    ("length", "spacing"), [(139, 15e3), (139, 30e3), (1151, 15e3), (571, 30e3)]
)
def test_contiguous_tones_may_have_the_limit_in_each_megahertz(length, spacing):
    fft_len = RATE / spacing
    preamble = prach_preamble(25, 0, fft_len=fft_len, cp_len=144, length=length, count=1)
    found = analyze(preamble, samp_rate=RATE, channel_width=20e6)
    assert found.allowed_power_dbm == pytest.approx(10 + 10 * np.log10(length * spacing / 1e6))
    assert found.channel_share == pytest.approx(length * spacing / 20e6, abs=0.01)


@pytest.mark.parametrize(
    ("name", "share", "metrics"), [("nru15-0", 0.91, (1.6, 1.9)), ("nru30-0", 0.92, (1.5, 1.8))]
)
def test_an_interlace_may_have_the_limit_in_each_of_its_11_blocks(name, share, metrics):
    found = analyze(preset(name), channel_width=20e6, density_limit=11)
    assert found.allowed_power_dbm == pytest.approx(11 + 10 * np.log10(11))
    assert found.channel_share == pytest.approx(share, abs=0.01)
    assert np.percentile(found.cubic_metric_db, [0, 100]) == pytest.approx(metrics, abs=0.06)


@pytest.mark.parametrize(("spacing", "share"), [(1e3, 1), (400e3, 13.5 / 15), (2e6, 4.5 / 15)])
@pytest.mark.parametrize("step", [1, -1])
def test_the_fullest_megahertz_of_the_worst_sequence_counts(spacing, share, step):
    values = np.array([[1, 1, 1, 1], [1, 1, 2, 3]])[:, ::step]
    preamble = custom_preamble(range(4), values, fft_len=16, samp_rate=16 * spacing)
    assert analyze(preamble).allowed_power_dbm == pytest.approx(10 - 10 * np.log10(share))


def test_without_a_rate_there_is_no_power_and_no_channel(ds57):
    assert (analyze(ds57).allowed_power_dbm, analyze(ds57).channel_share) == (None, None)
    with pytest.raises(ValueError, match="needs a sample rate"):
        analyze(ds57, channel_width=20e6)
