# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.zczseq import Interlace, Preamble, SequenceSet
from hypothesis import given
from hypothesis import strategies as st

from tests import paper
from tests.paper import seeded, sequence_sets

SMALL = SequenceSet(Interlace(7, 6, [0, 1, 3]))


@seeded
@given(st.data(), sequence_sets, st.integers(0, 70), st.integers(1, 3))
def test_the_burst_is_the_prefix_then_the_sum_of_its_tones(data, sequence_set, spare, repeats):
    length = sequence_set.interlace.length
    fft_len, index = length + spare, data.draw(st.integers(0, sequence_set.size - 1))
    cp_len, first_bin = data.draw(
        st.tuples(st.integers(0, fft_len), st.integers(-fft_len, fft_len))
    )
    burst = Preamble(sequence_set, fft_len, cp_len, repeats, first_bin).waveform(index)
    turns = np.outer(np.arange(-cp_len, repeats * fft_len), first_bin + np.arange(length)) / fft_len
    tones = np.exp(2j * np.pi * turns) @ paper.spectrum(sequence_set, index)
    assert burst.dtype == np.complex64
    np.testing.assert_allclose(burst, tones / np.sqrt(sequence_set.long.size), atol=1e-6)
    assert np.mean(np.abs(burst[cp_len:]) ** 2) == pytest.approx(1, abs=1e-5)


def test_the_defaults_centre_one_bare_symbol():
    assert {Preamble(SMALL)} == {Preamble(SMALL, 42, 0, 1, -21, None)}
    assert Preamble(SMALL) != Preamble(SMALL, samp_rate=1e6)


def test_the_peak_is_that_of_the_highest_burst():
    assert Preamble(SMALL).peak == pytest.approx(1)  # (47)
    in_phase = SequenceSet(SMALL.interlace, np.tile(SMALL.short[2].conj(), 6))
    assert Preamble(in_phase, 64, 9).peak == pytest.approx(np.sqrt(18))


def test_the_sizes_read_back():
    preamble = Preamble(SMALL, fft_len=84, cp_len=9, repeats=2)
    assert (preamble.size, preamble.burst_len, preamble.chip_len) == (3, 177, 2)
    assert str(preamble) == "3 bursts of 177"
    assert preamble.bins[:4].tolist() == [-21, -20, -18, -14]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sequence_set": SMALL.interlace}, "must be a zczseq.SequenceSet"),
        ({"fft_len": 41}, "fft_len must be a whole number from 42"),
        ({"cp_len": 43}, "cp_len must be a whole number from 0 to 42"),
        ({"repeats": 0}, "repeats must be"),
        ({"repeats": 10**9}, "size limit"),
        ({"first_bin": 0.5}, "first_bin must be"),
        ({"samp_rate": 0}, "samp_rate must be"),
        ({"samp_rate": np.nan}, "samp_rate must be"),
        ({"samp_rate": 10**400}, "samp_rate must be"),
        ({"free_bins": [(-19, -18)]}, "bin -18 is within"),
        ({"free_bins": [(21, 21)]}, "bin -21 is within"),
        ({"free_bins": [(0, 10**400)]}, "free_bins must be a finite number"),
        ({"free_bins": [3]}, r"list of \(low, high\) pairs"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Preamble(**{"sequence_set": SMALL} | arguments)


@pytest.mark.parametrize("index", [-1, 3, 0.5, None])
def test_an_index_outside_the_set_is_refused(index):
    with pytest.raises(ValueError, match="index must be a whole number from 0 to 2"):
        Preamble(SMALL).waveform(index)
