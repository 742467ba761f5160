# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector block on several antennas."""

import numpy as np
import pytest
from gnuradio import blocks, gr, zczseq

from tests.blocks import support
from tests.blocks.scenes import EPOCH, RATE, places, scene, stamp


def antennas(preamble, gains, start=3000):
    rows = [scene(preamble, [(4, start, gain)], noise=0) for gain in gains]
    return [row + support.noise(len(row), 0.01, seed) for seed, row in enumerate(rows)]


def search(preamble, rows, passthrough=True, **options):
    """Return the messages and a sink for each output. Antenna m is stamped m seconds late."""
    block = zczseq.detector(preamble, antennas=len(rows), passthrough=passthrough, **options)
    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in rows if passthrough]
    for port, row in enumerate(rows):
        top.connect(support.source(row, stamp(0, port)), (block, port))
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    heard = support.listen(top, block)
    support.run(top)
    assert block.error is None
    return heard(), sinks


@pytest.mark.parametrize("passthrough", [True, False])
def test_a_message_has_each_antennas_channel_and_the_first_ones_time(ds57, passthrough):
    gains = [1, 0.5j, -0.2]
    (message,), _ = search(ds57, antennas(ds57, gains), passthrough)
    assert places([message]) == [(4, 3000)]
    assert message["time"] == (EPOCH, pytest.approx(3000 / RATE, abs=0.1 / RATE))
    expected = np.outer(gains, np.ones(ds57.bins.size))
    np.testing.assert_allclose(message["frequency_response"], expected, atol=0.02)


def test_each_output_has_its_own_samples_and_tags_and_the_detection(ds57):
    rows = antennas(ds57, [1, 1j], start=300_000)
    (message,), sinks = search(ds57, rows)
    for port, (row, sink) in enumerate(zip(rows, sinks, strict=True)):
        np.testing.assert_array_equal(sink.data(), row)
        assert support.tags(sink, "rx_time") == [(0, (EPOCH + port, 0))]
        np.testing.assert_equal(support.tags(sink, "zcz_start"), [(300_000, message)])


def test_stock_tags_give_each_output_its_own_phase_and_level(ds57):
    gains = [0.5j, -0.25]
    _, sinks = search(ds57, antennas(ds57, gains), stock_tags=True)
    for gain, sink in zip(gains, sinks, strict=True):
        ((_, phase),), ((_, scale),) = (support.tags(sink, k) for k in ("phase_est", "amp_est"))
        assert np.exp(1j * phase) / scale == pytest.approx(gain, abs=0.01)


@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize("dead", [0, 1])
def test_a_dead_antenna_does_not_stop_the_block(ds57, dead, value):
    rows = antennas(ds57, [1, 1])
    rows[dead][:] = value
    found, sinks = search(ds57, rows, stock_tags=True)
    assert places(found) == [(4, 3000)]
    scales = [scale for sink in sinks for _, scale in support.tags(sink, "amp_est")]
    assert np.isfinite(scales).all()
    assert scales[1 - dead] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("count", [0, 65, 1.5, "two"])
def test_a_bad_count_is_named(ds57, count):
    with pytest.raises(ValueError, match="antennas"):
        zczseq.detector(ds57, antennas=count)
