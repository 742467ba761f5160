# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq import Interlace, SequenceSet, analyze
from gnuradio.zczseq.design import from_parameters
from hypothesis import given
from hypothesis import strategies as st

from tests import paper
from tests.paper import assert_close, seeded

QUICK = {"short": "dft", "root": 1}  # no search but for the offsets


def test_the_ghosts_on_8_of_57():
    found = analyze(from_parameters(57, 16, size=8))
    assert found.auto_ghost <= 0.331
    assert found.cross_ghost <= 0.70
    assert found.papr_db < paper.TOLERANCE
    assert not found.warnings


def test_the_cross_ghost_on_12_adjacent_of_120():
    assert analyze(from_parameters(120, 12, range(12), root=1)).cross_ghost <= 0.51


def test_the_papr_of_mcazac_on_resource_blocks():
    found = analyze(from_parameters(120, 12, range(12), favour="papr", long="mcazac"))
    assert found.papr_db < paper.TOLERANCE
    assert found.oversampled_papr_db <= 3.9


def test_free_phases_beat_the_best_zadoff_chu_root():
    chirp = from_parameters(120, 10, range(12), favour="papr", long="zadoff-chu")
    assert analyze(chirp).oversampled_papr_db == pytest.approx(4.7, abs=0.05)
    free = from_parameters(120, 10, range(12), favour="papr")
    assert analyze(free).oversampled_papr_db <= 2.8


def test_each_favour_wins_its_own_figure():
    ghosts, papr = (analyze(from_parameters(20, 4, range(4), favour=f)) for f in ("ghosts", "papr"))
    assert ghosts.cross_ghost < papr.cross_ghost - 0.1
    assert papr.oversampled_papr_db < ghosts.oversampled_papr_db - 1


def test_searched_offsets_match_an_exhaustive_search():
    def ghost(offsets):
        return np.abs(np.exp(2j * np.pi * np.outer(range(1, 18), offsets) / 18).sum(axis=1)).max()

    chosen = from_parameters(18, 2, size=5, **QUICK).interlace.offsets
    assert_close(ghost(chosen), min(map(ghost, itertools.combinations(range(1, 18), 5))))


def test_the_seed_decides_the_design():
    first, again, other = (from_parameters(10, 3, size=3, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_progress_hears_of_each_search():
    steps = []
    from_parameters(7, 3, size=3, progress=steps.append)
    assert all(word in step for word, step in zip(["offsets", "short", "long"], steps, strict=True))


def test_lte_synchronisation_is_the_smallest_case():
    sequence_set = SequenceSet(Interlace(1, 63, [0]), zczseq.zadoff_chu(63, 29))
    assert from_parameters(1, 63, [0], root=29, cp_len=9) == zczseq.Preamble(sequence_set, 128, 9)


def test_given_values_are_kept():
    rng = np.random.default_rng(0)
    long, short = paper.phases(rng, 12), paper.random_short(rng, 4)
    preamble = from_parameters(6, 3, [0, 1, 2, 4], long=long, short=short, cp_len=0, first_bin=3)
    assert preamble.sequence_set == SequenceSet(Interlace(6, 3, [0, 1, 2, 4]), long, short)
    assert (preamble.cp_len, preamble.first_bin) == (0, 3)
    hadamard = from_parameters(6, 3, [0, 1, 2, 4], short="hadamard", root=1)
    assert set(hadamard.sequence_set.short.ravel()) == {1, -1}


@pytest.mark.parametrize(("subbands", "fft_len"), [(1, 14), (12, 112), (13, 224), (16, 224)])
def test_the_default_layout_suits_a_radio_and_the_detector(subbands, fft_len):
    preamble = from_parameters(7, subbands, size=3, **QUICK)
    assert preamble.fft_len == fft_len
    assert preamble.cp_len >= subbands * preamble.chip_len - 1e-9
    assert 0 not in preamble.bins


@seeded
@given(st.sampled_from([7, 13, 21, 31]), st.integers(-120, 100), st.integers(0, 30))
def test_free_bins_are_exactly_zero(subband_size, low, width):
    size = round(subband_size**0.5 + 0.5)  # that of the difference set
    free = np.arange(low, low + width + 1)
    preamble = from_parameters(subband_size, 3, size=size, fft_len=320, free_bins=free, **QUICK)
    spectra = np.zeros((size, 320), dtype=complex)
    spectra[:, preamble.first_bin + np.arange(3 * subband_size)] = preamble.sequence_set.spectra
    assert not spectra[:, free].any()
    symbol = preamble.waveform(size - 1)[preamble.cp_len :]
    assert np.abs(np.fft.fft(symbol, norm="forward")[free]).max() < 1e-7


def test_the_band_moves_beside_a_wide_range_unless_it_is_pinned():
    options = {"size": 4, "fft_len": 256, **QUICK}
    assert from_parameters(13, 4, free_bins=[(-2, 2)], **options).first_bin == -26
    assert from_parameters(13, 4, free_bins=[(-4, 4)], first_bin=-26, **options).size == 4
    assert from_parameters(13, 4, free_bins=[(5, 14)], **options).first_bin != -26
    with pytest.raises(
        ValueError, match=r"δ − A = 9 subcarriers.*works is first_bin (-\d+)"
    ) as error:
        from_parameters(13, 4, free_bins=[(5, 14)], first_bin=-26, **options)
    nearest = int(str(error.value).split()[-1])
    assert from_parameters(13, 4, free_bins=[(5, 14)], first_bin=nearest, **options).free_bins


@pytest.mark.parametrize(
    ("edges", "fft_len"),
    [((2e6, 3e6), 1824), ((1e6, 1.25e6), 3648), ((2e5, 1e6), 3648), ((-1e6, 1e6), 3648)],
)
def test_a_moved_band_keeps_its_difference_set_and_stays_in_the_passband(edges, fft_len):
    found = analyze(
        preamble := from_parameters(57, 16, size=8, samp_rate=1e7, keep_free=[edges], **QUICK)
    )
    assert preamble.fft_len == fft_len
    assert found.auto_ghost <= 0.331
    assert not found.warnings


def test_a_band_with_no_room_names_one_that_has():
    options = {"size": 3, "fft_len": 64, "free_bins": [(-5, 5)], **QUICK}
    with pytest.raises(ValueError, match="nearest that works is 3 subbands"):
        from_parameters(7, 8, **options)
    assert np.abs(from_parameters(7, 3, **options).bins).min() > 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"size": None}, "give the offsets, or their number"),
        ({"size": 8}, "from 1 to 7"),
        ({"offsets": [0, 1]}, "the offsets give 2 sequences, not 3"),
        ({"favour": "both"}, "favour must be one of 'ghosts', 'papr'"),
        ({"long": "frank"}, "long must be one of"),
        ({"long": "mcazac"}, "multiple of the 3 offsets, such as 6"),
        ({"long": "optimised", "root": 1}, "only one of the two"),
        ({"short": "hadamard"}, "Hadamard matrix can be built, such as 4"),
        ({"short": np.ones((3, 3))}, "orthogonal rows"),
        ({"fft_len": 27}, "fft_len must be a whole number from 28"),
        ({"keep_free": [(1e3, 2e3)]}, "needs the sample rate"),
        ({"keep_free": [(2.4e9, 2.41e9)], "samp_rate": 1e6}, "counts from the centre frequency"),
        ({"keep_free": [(2e3, 1e3)], "samp_rate": 1e6}, "must rise"),
        ({"free_bins": [500], "fft_len": 64}, "fft_len of 1000 or more"),
        ({"free_bins": range(0, 200, 2)}, "100 ranges to keep free are too many"),
        ({"seed": -1}, "seed must be"),
        ({"subbands": 10**9}, "size limit"),
    ],
)
def test_bad_arguments_are_named_before_any_search(arguments, message):
    steps, sound = [], {"subband_size": 7, "subbands": 4, "size": 3}
    with pytest.raises(ValueError, match=message):
        from_parameters(**sound | arguments, progress=steps.append)
    assert not steps
