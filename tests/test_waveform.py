import numpy as np
from gnuradio import zczseq


def test_the_burst_is_the_prefix_then_the_sum_of_its_tones():
    sequence_set = zczseq.SequenceSet(zczseq.Interlace(7, 6, [0, 1, 3]))
    preamble = zczseq.Preamble(sequence_set, fft_len=64, cp_len=9, repeats=2)
    tones = np.exp(2j * np.pi * np.outer(np.arange(-9, 128), np.arange(42) - 21) / 64)
    expected = tones @ sequence_set.spectra[2] / np.sqrt(18)
    np.testing.assert_allclose(preamble.waveform(2), expected, atol=1e-6)
