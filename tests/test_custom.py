# SPDX-License-Identifier: GPL-3.0-or-later
"""`custom_preamble` and `prach_preamble`."""

import dataclasses
import itertools
import json
import pickle

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq import custom_preamble, prach_preamble

from tests import standard


def summed(bins, values, fft_len, cp_len, repeats=1):
    times = np.arange(-cp_len, repeats * fft_len)
    return np.exp(2j * np.pi * np.outer(times, bins) / fft_len) @ values / np.linalg.norm(values)


def test_a_burst_is_the_sum_of_its_tones_in_any_order_and_at_any_scale():
    bins, values = [5, -3, 30, 0], np.array([[1, 2j, 0, -0.5], [3, 3, 3j, 1]])
    preamble = custom_preamble(bins, values * [[1e300], [1e-300]], fft_len=32, cp_len=5, repeats=2)
    assert preamble.bins.tolist() == [-3, -2, 0, 5]
    for index, row in enumerate(values):
        np.testing.assert_allclose(preamble.waveform(index), summed(bins, row, 32, 5, 2), atol=1e-6)


def test_lte_synchronisation_has_the_published_values(shared_data):
    vectors = json.loads((shared_data / "sequence_vectors.json").read_text())["vectors"]
    published = {each["root"]: each["values"] for each in vectors if each["kind"] == "lte_pss"}
    for index, root in enumerate(standard.PSS_ROOTS):
        expected = summed([*range(-31, 0), *range(1, 32)], np.dot(published[root], [1, 1j]), 128, 9)
        np.testing.assert_allclose(standard.pss().waveform(index), expected, atol=5e-4)


def test_a_root_has_the_published_chips(shared_data):
    vectors = json.loads((shared_data / "sequence_vectors.json").read_text())["vectors"]
    for each in (each for each in vectors if each["kind"] == "zadoff_chu"):
        cell = prach_preamble(each["root"], 1, fft_len=16, cp_len=0, length=each["length"], count=2)
        chips = np.dot(each["values"], [1, 1j])
        expected = [chips, np.roll(chips, -1)]
        np.testing.assert_allclose(cell.sequence_set.sequences, expected, atol=2e-6)


@pytest.mark.parametrize(
    ("length", "roots", "ncs", "index", "root", "shift"),
    [
        (839, [129], 13, 63, 129, 819),
        (839, [129, 710], 26, 33, 710, 26),
        (139, range(1, 12), 23, 63, 11, 69),
        (571, range(570, 0, -1), 0, 5, 565, 0),
    ],
)
def test_a_cell_is_numbered_as_the_unrestricted_set(length, roots, ncs, index, root, shift):
    cell = prach_preamble(roots, ncs, fft_len=1024, cp_len=40, length=length, repeats=2)
    n = np.arange(length)
    shifted = (n + shift) % length
    chips = np.exp(-1j * np.pi * root * shifted * (shifted + 1) / length)
    tones = np.exp(-2j * np.pi * np.outer(n, n) / length) @ chips
    expected = summed(n - length // 2, tones, 1024, 40, 2)
    np.testing.assert_allclose(cell.waveform(index), expected, atol=1e-5)
    assert (cell.size, cell.zone) == (64, (ncs or length) * 1024 / length)


def test_the_zone_is_the_prefix_unless_a_shift_is_nearer():
    bins = np.arange(-8, 8)
    one = np.exp(1j * bins**3)
    both = [one, one * np.exp(-2j * np.pi * bins * 5 / 64)]
    zones = [(one, 12, None), (one, 0, None), (both, 12, None), (both, 12, 2.5)]
    made = [custom_preamble(bins, v, fft_len=64, cp_len=cp, zone=zone) for v, cp, zone in zones]
    assert [each.zone for each in made] == [12, 8, 5, 2.5]


@pytest.mark.parametrize("make", standard.EACH)
def test_copies_are_equal_and_as_frozen(make, tmp_path):
    preamble = make()
    zczseq.save(preamble, tmp_path / "design.json")
    for copy in make(), pickle.loads(pickle.dumps(preamble)), zczseq.load(tmp_path / "design.json"):
        assert (copy, hash(copy), copy.zone) == (preamble, hash(preamble), preamble.zone)
        assert copy.sequence_set.values.tobytes() == preamble.sequence_set.values.tobytes()
        assert not copy.sequence_set.values.flags.writeable


def test_any_difference_makes_another_preamble():
    given = {"bins": [1, 2, 4], "values": [1, 1j, 1], "fft_len": 16, "cp_len": 4, "zone": 3}
    changes = {}, {"bins": [1, 3, 4]}, {"bins": [2, 3, 5]}, {"values": [1, 1, 1]}, {"zone": 2}
    made = [custom_preamble(**given | change) for change in changes]
    assert all(a != b for a, b in itertools.combinations(made, 2))


def test_a_window_and_free_ranges_are_saved_too(tmp_path):
    preamble = dataclasses.replace(standard.pss(), rolloff=4, free_bins=[(40, 50.5)])
    zczseq.save(preamble, tmp_path / "design.json")
    assert zczseq.load(tmp_path / "design.json") == preamble


def test_the_callers_values_are_copied():
    values = np.ones(4, complex)
    preamble = custom_preamble(range(4), values, fft_len=8)
    values[0] = 5
    assert preamble == custom_preamble(range(4), np.ones(4), fft_len=8)


def test_there_is_no_interlace():
    with pytest.raises(ValueError, match="needs a preamble on an interlace"):
        _ = standard.cell().interlace


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bins": []}, "bins must be a list"),
        ({"bins": 3}, "bins must be a list"),
        ({"bins": [0, 1.5]}, "each of bins must be a whole number"),
        ({"bins": [0, 16]}, "from -16 to 15"),
        ({"bins": [-1, 15]}, "-1 and 15 are one"),
        ({"bins": range(10**30)}, "more than the 16"),
        ({"values": [1, 1, 1]}, "each of the 2 bins"),
        ({"values": [[1, 1], [1]]}, "rows of equal length"),
        ({"values": [1, np.nan]}, "must be finite"),
        ({"values": [[1, 1], [0, 0]]}, "number 1 is all zeros"),
        ({"values": np.ones((4097, 2))}, "4,096 rows"),
        ({"zone": 17}, "zone must be"),
        ({"cp_len": 17}, "cp_len must be"),
        ({"repeats": 10**9}, "size limit"),
    ],
)
def test_bad_tones_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        custom_preamble(**{"bins": [0, 1], "values": [1, 1], "fft_len": 16} | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ncs": 26}, "roots must list 2 for 64"),
        ({"roots": [839]}, "from 1 to 838"),
        ({"roots": [1, 1]}, "1 stands twice"),
        ({"roots": itertools.count(1)}, "got 839"),
        ({"roots": [3], "length": 9, "ncs": 1, "count": 2}, "shares the factor 3"),
        ({"length": 838}, "must be odd"),
        ({"ncs": 840}, "ncs must be"),
        ({"fft_len": 512}, "fft_len must be a whole number from 839"),
        ({"count": 0}, "count must be"),
    ],
)
def test_a_bad_cell_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        prach_preamble(**{"roots": [129], "ncs": 13, "fft_len": 1536, "cp_len": 198} | change)
