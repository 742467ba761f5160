# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst, one event, and nothing else. benchmarks/detection.py runs these scenes at length."""

import collections

import numpy as np
import pytest
import scipy.signal
from gnuradio import zczseq

from tests.detection import scenes
from tests.detection.stream import trials
from tests.detection.stream.trials import RIGHT, WRONG

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.zczseq.AmbiguousDesignWarning")

DIFFERENCE_SETS = scenes.difference_set_formats()
RESOURCE_BLOCKS = scenes.resource_block_formats()
UNUSUAL = scenes.unusual_formats()


def outcomes(draw, preambles, count, *arguments):
    rng = np.random.default_rng(4)
    drawn = (draw(rng, preamble, *arguments) for preamble in preambles for _ in range(count))
    return collections.Counter(trial.outcome() for trial in drawn)


@pytest.mark.parametrize(
    ("preambles", "lowest_db"), [(DIFFERENCE_SETS, 22), (RESOURCE_BLOCKS + UNUSUAL, 35)]
)
def test_one_burst_gives_one_event_at_any_energy_and_scale(preambles, lowest_db):
    assert set(outcomes(trials.any_level, preambles, 20, lowest_db)) == {RIGHT}


@pytest.mark.parametrize(("preambles", "lowest_db"), [(DIFFERENCE_SETS, 22), (RESOURCE_BLOCKS, 35)])
def test_a_real_transmitter_still_gives_one_event(preambles, lowest_db):
    assert set(outcomes(trials.real_transmitter, preambles, 10, lowest_db)) == {RIGHT}


def test_sensitivity_is_within_1_db_of_the_ideal_detector(ds57):
    rng = np.random.default_rng(1)
    energy_db = trials.ideal_energy_db(ds57, 1e-9)
    assert energy_db == pytest.approx(15.0, abs=0.05)
    assert np.mean([trials.is_found(rng, ds57, energy_db + 1, 1e-9) for _ in range(400)]) >= 0.9


@pytest.mark.parametrize(
    ("preamble", "false_alarm", "max_cfo"),
    [
        (DIFFERENCE_SETS[0], 1e-4, 0),
        (DIFFERENCE_SETS[0], 1e-5, 0),
        (DIFFERENCE_SETS[1], 1e-5, 2.5),
        (DIFFERENCE_SETS[2], 1e-4, 0),
    ],
)
def test_white_noise_gives_the_false_alarms_asked_for(preamble, false_alarm, max_cfo):
    rng, count = np.random.default_rng(2), round(60 / false_alarm)
    assert 0.25 <= trials.false_alarm_ratio(rng, preamble, false_alarm, count, max_cfo) <= 1.3


@pytest.mark.parametrize("name", scenes.BACKGROUNDS)
def test_a_background_gives_no_event_and_hides_no_burst(name):
    everything = DIFFERENCE_SETS + RESOURCE_BLOCKS + UNUSUAL
    assert set(outcomes(trials.background_alone, everything, 2, name)) == {RIGHT}
    assert set(outcomes(trials.burst_in_background, DIFFERENCE_SETS, 8, name)) == {RIGHT}


@pytest.mark.parametrize("name", scenes.RECORDINGS)
def test_a_real_recording_gives_no_event_and_hides_no_burst(name, shared_data):
    recording = scenes.recording(shared_data, name)
    for preamble in DIFFERENCE_SETS + RESOURCE_BLOCKS:
        assert zczseq.detect(recording, preamble) == []
        assert zczseq.detect(recording, preamble, samp_rate=preamble.fft_len, max_cfo=2.5) == []
    assert set(outcomes(trials.burst_in, DIFFERENCE_SETS, 4, recording)) == {RIGHT}


@pytest.mark.parametrize("name", scenes.RECORDINGS)
def test_a_hard_clipped_burst_in_a_recording_gives_only_its_index(name, shared_data, ds57):
    samples = scenes.recording(shared_data, name)
    level, burst = 3 * np.sqrt(np.mean(np.abs(samples) ** 2)), ds57.waveform(5)
    samples[9000 : 9000 + burst.size] += level * (np.sign(burst.real) + 1j * np.sign(burst.imag))
    assert [(d.index, round(d.start)) for d in zczseq.detect(samples, ds57)] == [(5, 9000)]


def test_a_tone_on_one_subcarrier_does_not_count_against_a_burst(ds57):
    def under_a_tone(rng, preamble):
        """6 dB below it, where the burst's plain score of 0.2 is under the threshold."""
        trial, level = trials.one_burst(rng, preamble, 35), np.sqrt(10**4.1 / preamble.burst_len)
        trial.samples += level * scenes.background(rng, preamble, trial.samples.size, "a tone")
        return trial

    assert outcomes(under_a_tone, [ds57], 50)[RIGHT] >= 35


def test_an_offset_within_the_search_is_measured():
    assert set(outcomes(trials.offset_within, DIFFERENCE_SETS + UNUSUAL[1:3], 15)) == {RIGHT}


def test_an_offset_beyond_the_search_gives_no_confident_wrong_answer():
    assert outcomes(trials.offset_beyond, DIFFERENCE_SETS + UNUSUAL[1:3], 20)[WRONG] == 0


def test_nor_does_it_for_a_lone_zadoff_chu_sequence_whose_offset_looks_like_a_delay():
    lone = scenes.make_format(1, 139, [0], fft_len=256, cp_len=32)
    assert outcomes(trials.offset_beyond, [lone], 150)[WRONG] <= 1


@pytest.mark.parametrize("cfo", [6.66, -11.3, 23.5, 61.2, 200.4])
def test_nor_does_an_offset_far_beyond(ds57, cfo):
    assert outcomes(trials.one_burst, [ds57], 3, 60, cfo)[WRONG] == 0


@pytest.mark.parametrize("preamble", DIFFERENCE_SETS[:3])
def test_timing_is_near_the_cramer_rao_bound_and_snr_within_1_db(preamble):
    timing, snr_error_db = trials.accuracy(np.random.default_rng(3), preamble, 150)
    assert 0.75 < timing <= 1.25
    assert snr_error_db < 1


def test_swapped_i_and_q_give_no_confident_event(ds57):
    trial = trials.one_burst(np.random.default_rng(8), ds57, 50, max_cfo=5)
    trial.samples = trial.samples.conj()
    assert trial.outcome() != WRONG


@pytest.mark.parametrize("users", [2, 4, 6, 8])
def test_a_crowd_is_separated_or_flagged(ds57, users):
    rng, sent = np.random.default_rng(9), [trials.Sent(n, 3000 + 3.3 * n) for n in range(users)]
    bursts = sum(scenes.burst(rng, ds57, each.index, each.start, 50, 9000) for each in sent)
    outcome = trials.Trial([ds57], bursts + scenes.noise(rng, 9000), sent).outcome()
    assert outcome == RIGHT if users <= 4 else outcome != WRONG


def test_three_paths_are_one_event_at_the_first():
    assert outcomes(trials.three_paths, DIFFERENCE_SETS, 17)[RIGHT] >= 100


def test_three_paths_are_not_taken_for_a_ghost_on_resource_blocks():
    assert set(outcomes(trials.three_paths, RESOURCE_BLOCKS, 16)) == {RIGHT}


def test_a_weak_burst_is_found_under_a_strong_one():
    assert outcomes(trials.overlapping, DIFFERENCE_SETS, 17)[RIGHT] >= 100


def test_bursts_back_to_back_are_each_found():
    assert set(outcomes(trials.back_to_back, DIFFERENCE_SETS, 4)) == {RIGHT}


def test_a_seamless_run_is_cut_from_its_beginning():
    seamless = [
        scenes.make_format(7, 48, fft_len=512, repeats=3),
        scenes.make_format(21, 30, fft_len=840, cp_len=840),
    ]
    assert set(outcomes(trials.back_to_back, seamless, 10)) == {RIGHT}


@pytest.mark.parametrize("family", scenes.families())
def test_several_preambles_are_told_apart(family):
    assert set(outcomes(trials.one_of_several, [family], 20)) == {RIGHT}


@pytest.mark.parametrize("draw", [trials.barely_there, trials.cut_off])
def test_what_cannot_be_told_is_flagged_or_left_out(draw):
    counts = outcomes(draw, DIFFERENCE_SETS + RESOURCE_BLOCKS, 26)
    assert counts[WRONG] <= 2
    assert counts[RIGHT] > 100


def test_a_burst_too_weak_to_tell_from_its_ghost_is_ambiguous():
    rng, lookalikes = np.random.default_rng(5), scenes.make_format(240, 6, range(12), cp_len=9)
    weak = [found for _ in range(20) for found in trials.one_burst(rng, lookalikes, 20).run()]
    strong = [found for _ in range(5) for found in trials.one_burst(rng, lookalikes, 45).run()]
    assert np.mean([found.ambiguous for found in weak]) > 0.7
    assert [found.ambiguous for found in strong] == [False] * 5


@pytest.mark.parametrize("preamble", [*DIFFERENCE_SETS[::2], RESOURCE_BLOCKS[1]])
@pytest.mark.parametrize("gap", [0, 200])
def test_rounding_errors_are_not_bursts_where_there_is_no_noise(preamble, gap):
    indices = [3, 3, 3, 0, 1]
    clean = np.concatenate([np.pad(preamble.waveform(index), (0, gap)) for index in indices])
    late = scenes.delayed(clean, 100.37, clean.size + 300)
    resampled = scipy.signal.resample_poly(scipy.signal.resample_poly(clean, 5, 2), 2, 5)
    for samples in clean, late, resampled:
        assert [found.index for found in zczseq.detect(samples, preamble)] == indices


@pytest.mark.parametrize("length", [90, 128, 160, 250, 340])
def test_a_short_piece_of_a_burst_is_no_burst(ds57, length):
    noise = 0.1 * scenes.noise(np.random.default_rng(6), 6000)
    for piece in ds57.waveform(5)[:length], ds57.waveform(0)[-length:]:
        for before in 0, 3000, 6000 - length:
            assert (
                zczseq.detect(noise + np.pad(piece, (before, 6000 - length - before)), ds57) == []
            )


@pytest.mark.parametrize("gap", [0, 1, 100])
@pytest.mark.parametrize("fraction", [0, 0.4])
def test_a_burst_80_db_weaker_is_found_just_after_a_strong_one(ds57, gap, fraction):
    both = np.concatenate([1e4 * ds57.waveform(0), np.zeros(gap), ds57.waveform(7)])
    noise = scenes.noise(np.random.default_rng(7), 9000)
    found = zczseq.detect(scenes.delayed(both, 2000 + fraction, 9000) + noise, ds57)
    assert [(d.index, round(d.start - fraction)) for d in found] == [(0, 2000), (7, 3952 + gap)]
