# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, zczseq

from tests.blocks import support


def burst(preamble, index, peak=0.7):
    largest = max(np.abs(preamble.waveform(n)).max() for n in range(preamble.size))
    return preamble.waveform(index) * peak / largest


@pytest.mark.parametrize("max_noutput_items", [97, 100_000])
def test_each_packet_follows_a_preamble(ds57, max_noutput_items):
    lengths = [1, 500, 1, 1, 9000]
    starts = np.cumsum([0, *lengths]).tolist()
    payload = support.noise(starts.pop())
    tags = [support.tag(start, "len", n) for start, n in zip(starts, lengths, strict=True)]
    tags += [support.tag(1, "tx_time", (5, 0.25)), support.tag(1, "note", 1)]
    tags += [support.tag(500, "tx_eob", True)]
    inserter = zczseq.preamble_inserter(ds57, 3, peak=0.5, length_tag="len")
    sink = support.through(
        support.source(payload, tags), inserter, max_noutput_items=max_noutput_items
    )

    ahead, size = burst(ds57, 3, 0.5), ds57.burst_len
    expected = [part for packet in np.split(payload, starts[1:]) for part in (ahead, packet)]
    np.testing.assert_allclose(sink.data(), np.concatenate(expected), atol=1e-6)
    assert support.tags(sink, "len") == [
        (starts[n] + n * size, lengths[n] + size) for n in range(len(lengths))
    ]
    assert support.tags(sink, "tx_time") == [(size + 1, (5, 0.25))]
    assert support.tags(sink, "note") == [(2 * size + 1, 1)]
    assert support.tags(sink, "tx_eob") == [(2 * size + 500, True)]


def test_a_packet_may_be_longer_than_the_buffers(ds57):
    payload = support.noise(100_000)
    # A tagged vector source would enlarge its buffer, which a copy block does not.
    source = support.source(payload, [support.tag(0, "packet_len", len(payload))])
    sink = support.through(source, blocks.copy(8), zczseq.preamble_inserter(ds57))
    np.testing.assert_allclose(sink.data(), np.concatenate([burst(ds57, 0), payload]), atol=1e-6)


def test_samples_outside_packets_pass_with_one_warning(ds57, capfd):
    data = support.noise(30)
    source = support.source(data, [support.tag(10, "packet_len", 10)])
    sink = support.through(source, zczseq.preamble_inserter(ds57))
    np.testing.assert_allclose(sink.data(), np.insert(data, 10, burst(ds57, 0)), atol=1e-6)
    assert "".join(capfd.readouterr()).count("no packet_len tag") == 1


def test_a_length_that_is_no_number_ends_the_run(ds57):
    inserter = zczseq.preamble_inserter(ds57)
    support.through(support.source(np.ones(9), [support.tag(0, "packet_len", "nine")]), inserter)
    assert "length tag" in str(inserter.error)


@pytest.mark.parametrize("bad", [{"index": -1}, {"peak": 0}, {"length_tag": ""}])
def test_a_bad_argument_is_named(ds57, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        zczseq.preamble_inserter(ds57, **bad)
