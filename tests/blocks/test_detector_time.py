# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector block behind a radio's `rx_time` and `rx_rate` tags."""

import numpy as np
import pmt
import pytest
from gnuradio import zczseq

from tests.blocks import support
from tests.blocks.scenes import EPOCH, RATE, detect_in_flowgraph, places, scene, stamp


def assert_time(message, seconds):
    whole, fraction = message["time"]
    assert 0 <= fraction < 1
    assert whole - EPOCH + fraction == pytest.approx(seconds, abs=0.05 / RATE)


def test_each_burst_takes_its_time_from_the_last_tag_before_it(ds57):
    samples = scene(ds57, [(0, 1000.25), (1, 9000), (2, 12_000.4)])
    late = 0.9999 + 9000 / RATE + 0.5
    found, _ = detect_in_flowgraph(ds57, samples, stamp(0, 0.9999) + stamp(9000, late))
    expected = [0.9999 + 1000.25 / RATE, late, late + 3000.4 / RATE]
    for message, seconds in zip(found, expected, strict=True):
        assert_time(message, seconds)


def test_no_burst_is_fitted_across_an_overflow_and_the_loss_is_counted(ds57):
    samples, found = scene(ds57, [(0, 1000), (1, 9000)]), []
    tags = stamp(0, 0) + stamp(2000, 2777 / RATE) + stamp(6000, 7000 / RATE)
    block = zczseq.detector(ds57, callback=found.append)
    sink = support.through(support.source(samples, tags), block)
    assert [(burst.index, round(burst.start)) for burst in found if not burst.truncated] == [
        (1, 9000)
    ]
    assert (block.lost_samples, block.gaps) == (1000, 2)
    assert block.status().endswith("1000 samples lost")
    assert len(support.tags(sink, "zcz_start")) == len(found)


def test_a_burst_whose_head_was_lost_is_tagged_on_its_first_sample(ds57):
    samples = np.delete(scene(ds57, [(3, 30_000)]), slice(25_000, 30_200))
    tags = stamp(0, 0) + stamp(25_000, 30_200 / RATE)
    (found,), sink = detect_in_flowgraph(ds57, samples, tags)
    assert found["truncated"]
    assert_time(found, 30_000 / RATE)
    np.testing.assert_equal(support.tags(sink, "zcz_start"), [(25_000, found)])


def test_a_repeated_tag_inside_a_burst_is_no_break(ds57):
    tags = stamp(0, 0.25) + stamp(2000, 0.25 + 2000 / RATE)
    (found,), _ = detect_in_flowgraph(ds57, scene(ds57, [(4, 1000)]), tags)
    assert not found["truncated"]
    assert_time(found, 0.25 + 1000 / RATE)


@pytest.mark.parametrize("with_time", [True, False])
def test_offsets_follow_rx_rate(ds57, with_time):
    samples = scene(ds57, [(0, 1000), (0, 40_000)])
    samples *= np.exp(2j * np.pi * 2e-5 * np.arange(len(samples)))
    tags = stamp(0, 0) + stamp(30_000, 1, rate=1e6)
    found, _ = detect_in_flowgraph(ds57, samples, tags if with_time else tags[1::2], samp_rate=2e6)
    assert [burst["cfo"] for burst in found] == pytest.approx([100, 20], rel=0.05)
    if with_time:
        assert_time(found[1], 1.01)


def test_a_bad_rate_does_not_cost_the_time_beside_it(ds57):
    samples = scene(ds57, [(4, 1000)])
    (found,), _ = detect_in_flowgraph(ds57, samples, stamp(0, 0.25, rate=0.0), samp_rate=RATE)
    assert_time(found, 0.25 + 1000 / RATE)


def test_a_rate_that_is_merely_repeated_sets_nothing_up_anew(ds57, monkeypatch):
    changes, rate = [], zczseq.StreamDetector.samp_rate
    noting = rate.setter(lambda self, value: changes.append(value) or rate.fset(self, value))
    monkeypatch.setattr(zczseq.StreamDetector, "samp_rate", noting)
    tags = [support.tag(offset, "rx_rate", RATE) for offset in range(0, 4000, 100)]
    detect_in_flowgraph(ds57, scene(ds57, [(4, 1000)]), tags)
    assert changes == [RATE]


def test_tags_that_make_no_sense_are_ignored_with_a_warning(ds57, capfd):
    tags = [support.tag(0, "rx_time", pmt.intern("noon")), support.tag(1500, "rx_rate", -1.0)]
    found, _ = detect_in_flowgraph(ds57, scene(ds57, [(4, 1000)]), tags)
    assert places(found) == [(4, 1000)]
    assert "time" not in found[0]
    assert "".join(capfd.readouterr()).count("ignoring") == 2
