# SPDX-License-Identifier: GPL-3.0-or-later
import io

import pytest
from gnuradio.zczseq.plots.curves import plot_curves
from gnuradio.zczseq.simulation import Channel

from tests.simulation.support import SMALL, results_of


def lines(axes, style):
    return [line.get_xydata().tolist() for line in axes.lines if line.get_linestyle() == style]


def drawn(results):
    figure = plot_curves(results)
    figure.savefig(io.BytesIO(), dpi=30)
    return figure.axes


def test_the_limits_are_drawn_beside_what_was_measured():
    results = results_of(snr_db=[0, -4], trials=20, noise=1000)
    detection, timing, offset, *_ = drawn(results)
    for axes, measured, limit in (
        (detection, "detection_rate", "ideal_detection_rate"),
        (timing, "timing_rms", "timing_bound"),
        (offset, "cfo_rms", "cfo_bound"),
    ):
        assert lines(axes, "-") == [[[r.snr_db, getattr(r, measured).value] for r in results[::-1]]]
        assert lines(axes, "--") == [[[r.snr_db, getattr(r, limit)] for r in results[::-1]]]


@pytest.mark.parametrize(
    ("settings", "label"),
    [
        ({"cfo": [0, 100]}, "carrier offset (Hz)"),
        ({"users": [1, 2]}, "users"),
        ({"channels": [Channel.tdl(1e-7), Channel.tdl(1e-6)]}, "delay spread (s)"),
    ],
)
def test_what_is_swept_is_the_axis(settings, label):
    assert drawn(results_of(snr_db=-30, trials=1, **settings))[0].get_xlabel() == label


def test_any_name_of_a_design_stays_text():
    key = drawn(results_of({r"_a$\x$.json": SMALL}, snr_db=0, trials=1, noise=1000))[-1]
    assert ".json, awgn" in key.get_legend().get_texts()[0].get_text()


def test_false_alarms_alone():
    (axes,) = drawn(results_of(trials=0, noise=10**5, false_alarm=[1e-4, 1e-12]))
    assert axes.get_ylabel() == "false alarms per sample"
