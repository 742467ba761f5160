# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import zczseq


@pytest.mark.parametrize(
    ("name", "v", "k", "subbands", "fft_len", "cross_ghost"),
    [("ds57", 57, 8, 16, 1824, 0.70), ("ds133", 133, 12, 12, 2128, 0.61)],
)
def test_the_difference_set_presets(name, v, k, subbands, fft_len, cross_ghost):
    preamble = zczseq.preset(name)
    interlace, found = preamble.interlace, zczseq.analyze(preamble)
    differences = [(a - b) % v for a in interlace.offsets for b in interlace.offsets if a != b]
    assert sorted(differences) == list(range(1, v))
    assert (interlace.subband_size, interlace.size, interlace.subbands) == (v, k, subbands)
    assert (preamble.fft_len, preamble.cp_len) == (fft_len, 128)
    assert zczseq.sequences.is_mcazac(preamble.sequence_set.long, k, tolerance=1e-12)
    assert found.cross_ghost <= cross_ghost
    assert 0 < np.abs(preamble.bins).min() <= np.abs(preamble.bins).max() <= 0.4 * fft_len
    assert preamble.cp_len > found.zaz * preamble.chip_len
    assert not found.warnings


@pytest.mark.parametrize(
    ("family", "subbands", "blocks", "fft_len", "cp_len"),
    [("nru15", [11] * 6 + [10] * 4, 106, 2048, 144), ("nru30", [11] + [10] * 4, 51, 1024, 72)],
)
def test_resource_block_presets_tile_their_channel(family, subbands, blocks, fft_len, cp_len):
    preambles = [zczseq.preset(f"{family}-{m}") for m in range(len(subbands))]
    assert [preamble.interlace.subbands for preamble in preambles] == subbands
    owners = np.arange(12 * blocks) // 12 % len(preambles)
    for m, preamble in enumerate(preambles):
        assert (preamble.fft_len, preamble.cp_len, preamble.samp_rate) == (fft_len, cp_len, 30.72e6)
        spectrum = np.fft.fftshift(np.fft.fft(preamble.waveform(m)[cp_len:]))
        on_air = np.flatnonzero(np.abs(spectrum) > 1e-3) - fft_len // 2
        np.testing.assert_array_equal(on_air, np.flatnonzero(owners == m) - 6 * blocks)
        assert zczseq.analyze(preamble).cross_ghost <= 0.51


@pytest.mark.parametrize("name", ["ds58", "../presets/ds57", None])
def test_an_unknown_name_lists_the_presets(name):
    with pytest.raises(ValueError, match=r"one of the presets .*nru30-4"):
        zczseq.preset(name)
