# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import digital, fft, zczseq

from tests.blocks import support

SMALL = zczseq.SequenceSet(zczseq.Interlace(7, 6, [0, 1, 3]))
FORMATS = {
    "ds57": zczseq.preset("ds57"),
    "odd length": zczseq.Preamble(SMALL, fft_len=63, cp_len=9),
    "off centre, wrapping": zczseq.Preamble(SMALL, fft_len=64, cp_len=5, first_bin=10),
}
each_format = pytest.mark.parametrize("preamble", FORMATS.values(), ids=FORMATS)


def layout(preamble):
    return preamble.interlace, preamble.fft_len, preamble.first_bin


@each_format
@pytest.mark.parametrize("length_tag", ["", "packet_len"])
def test_the_chain_of_stock_parts_gives_the_waveform(preamble, length_tag):
    sink = support.through(
        zczseq.sequence_source(preamble.sequence_set, 2, count=5),
        zczseq.interlaced_mapper(*layout(preamble)),
        fft.fft_vcc(preamble.fft_len, False, [], True),
        digital.ofdm_cyclic_prefixer(preamble.fft_len, preamble.burst_len, 0, length_tag),
    )
    scaled = np.array(sink.data()) / np.sqrt(len(preamble.bins))
    np.testing.assert_allclose(scaled, np.tile(preamble.waveform(2), 5), atol=1e-5)


@each_format
def test_packets_of_any_length_pass_a_prefixer_with_no_key(preamble, capfd):
    symbols, used = [1, 3, 200, 2], preamble.bins.size
    firsts = np.cumsum([0, *symbols]).tolist()
    data = support.noise(firsts.pop() * used)
    packets = list(zip(firsts, symbols, strict=True))
    sink = support.through(
        support.source(data, [support.tag(at * used, "packet_len", n * used) for at, n in packets]),
        zczseq.interlaced_mapper(*layout(preamble), cp_len=preamble.cp_len),
        fft.fft_vcc(preamble.fft_len, False, [], True),
        digital.ofdm_cyclic_prefixer(preamble.fft_len, preamble.burst_len),
    )
    size = preamble.burst_len
    # Some versions of the stock prefixer write each tag twice.
    assert set(support.tags(sink, "packet_len")) == {(at * size, n * size) for at, n in packets}
    bodies = np.reshape(sink.data(), (-1, size))[:, preamble.cp_len :]
    tones = np.fft.fft(bodies, norm="forward")[:, preamble.bins % preamble.fft_len]
    np.testing.assert_allclose(tones.ravel(), data, atol=1e-4)
    assert "larger buffer" not in "".join(capfd.readouterr())


def test_a_packet_too_long_for_a_tagged_prefixer_names_the_cure(ds57, capfd):
    source = support.source(np.ones(3 * 128), [support.tag(0, "packet_len", 3 * 128)])
    support.through(source, zczseq.interlaced_mapper(*layout(ds57)), vlen=ds57.fft_len)
    assert "clear its key and give this block cp_len" in "".join(capfd.readouterr())


@each_format
def test_agrees_with_the_stock_carrier_allocator(preamble):
    size = preamble.fft_len
    data = support.noise(2 * len(preamble.bins))
    length = [support.tag(0, "packet_len", len(data))]
    carriers = [(preamble.bins % size).tolist()]
    stock = digital.ofdm_carrier_allocator_cvc(size, carriers, [[]], [[]], [], "packet_len")
    ours, theirs = (
        support.through(support.source(data, length), block, vlen=size)
        for block in (zczseq.interlaced_mapper(*layout(preamble)), stock)
    )
    assert ours.data() == theirs.data()
    assert support.tags(ours, "packet_len") == support.tags(theirs, "packet_len") == [(0, 2)]


@pytest.mark.parametrize("subbands", [6, 5000], ids=["short", "longer than a buffer"])
def test_the_demapper_undoes_the_mapper(subbands):
    interlace, used = zczseq.Interlace(7, subbands, [0, 1, 3]), 3 * subbands
    data = support.noise(3 * used)
    tags = [support.tag(0, "frame", 3 * used), support.tag(used + 4, "note", "x")]
    sink = support.through(
        support.source(data, tags),
        zczseq.interlaced_mapper(interlace, 2**16, length_tag="frame"),
        zczseq.interlaced_demapper(interlace, 2**16, length_tag="frame"),
    )
    np.testing.assert_array_equal(sink.data(), data)
    assert support.tags(sink, "frame") == [(0, 3 * used)]
    assert support.tags(sink, "note") == [(used, "x")]


@pytest.mark.parametrize("block", ["interlaced_mapper", "interlaced_demapper"])
def test_a_bad_layout_is_named(block):
    with pytest.raises(ValueError, match=r"fft_len .* 42"):
        getattr(zczseq, block)(SMALL.interlace, 32)
    with pytest.raises(ValueError, match="interlace"):
        getattr(zczseq, block)([], 64)
