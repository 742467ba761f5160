# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zczseq

from tests.blocks import support


@pytest.mark.parametrize("max_noutput_items", [7, 100_000])
@pytest.mark.parametrize("domain", ["modulation", "time"])
def test_sends_whole_tagged_periods(ds57, domain, max_noutput_items):
    sequences = ds57.sequence_set
    period = (sequences.sequences if domain == "time" else sequences.modulation)[5]
    source = zczseq.sequence_source(sequences, 5, domain, count=11)
    sink = support.through(source, max_noutput_items=max_noutput_items)
    np.testing.assert_allclose(sink.data(), np.tile(period, 11), atol=1e-6)
    assert support.tags(sink, "packet_len") == [(n * len(period), len(period)) for n in range(11)]


def test_the_index_changes_only_between_periods(ds57):
    table = ds57.sequence_set.modulation
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source = zczseq.sequence_source(ds57.sequence_set, 1)
    source.set_max_noutput_items(37)
    top.connect(source, sink)

    def sent():
        values = np.array(sink.data())
        periods = values[: len(values) // table.shape[1] * table.shape[1]]
        match = np.abs(periods.reshape(-1, table.shape[1]) @ table.conj().T) / table.shape[1]
        assert np.all(match.max(axis=1, initial=0) > 0.9999)
        return list(dict.fromkeys(match.argmax(axis=1)))

    with support.running(top):
        support.wait_until(sent)
        source.set_index(4)
        support.wait_until(lambda: 4 in sent())
        for index in (99, 6):
            source.to_basic_block()._post(pmt.intern("index"), pmt.from_long(index))
        support.wait_until(lambda: 6 in sent())
    assert sent() == [1, 4, 6]


@pytest.mark.parametrize("bad", [{"index": 8}, {"domain": "frequency"}, {"count": -1}])
def test_a_bad_argument_is_named(ds57, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        zczseq.sequence_source(ds57.sequence_set, **bad)
