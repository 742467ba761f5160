# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver says of a channel and of its input, in streams and in slots."""

import dataclasses

import numpy as np
import pytest
from gnuradio import zczseq

from tests.detection import scenes

COUNT = 9000


def through(preamble, index, echoes, at=3000):
    return sum(scenes.delayed(g * preamble.waveform(index), at + d, COUNT) for d, g in echoes)


def noise(level, antennas=1, seed=0):
    rows = level * scenes.noise(np.random.default_rng(seed), antennas * COUNT)
    return rows.reshape(antennas, -1)


def test_paths_list_weak_echoes_and_the_start_is_the_first_within_20_db(ds57):
    echoes = [(-40.5, 0.03), (0, 0.2j), (17.25, 1), (23.5, -0.04), (100, 0.005j)]
    (found,) = zczseq.detect(through(ds57, 2, echoes) + noise(0.01), ds57)
    assert (found.start, found.gain) == pytest.approx((3000, 0.2j), abs=0.01)
    np.testing.assert_allclose(
        [delay for delay, _ in found.paths], [d for d, _ in echoes], atol=0.1
    )
    np.testing.assert_allclose([gain for _, gain in found.paths], [g for _, g in echoes], atol=1e-3)


@pytest.mark.parametrize("slotted", [False, True])
def test_the_frequency_response_is_each_antennas_channel_without_start_and_offset(ds57, slotted):
    delays, gains = np.array([4.3, 15.1]), np.array([[1, 0.5j], [-0.3, 0.8]])
    carrier = np.exp(2j * np.pi * 1.3 / 1824 * (np.arange(COUNT) - 3004.3))
    rows = np.array([through(ds57, 6, zip(delays, each, strict=True)) for each in gains]) * carrier
    rows = (rows + noise(0.02, 2))[:, 3000 * slotted :]
    detect = zczseq.detect_slot if slotted else zczseq.detect
    (found,) = detect(rows, ds57, samp_rate=1824, max_cfo=2)
    expected = gains @ np.exp(-2j * np.pi * np.outer(delays - 4.3, ds57.bins) / 1824)
    assert found.cfo == pytest.approx(1.3, abs=0.002)
    np.testing.assert_allclose(found.frequency_response, expected, atol=0.01)


def test_a_lone_path_gives_its_gain_on_every_bin_and_equality_leaves_that_out(ds57):
    (found,) = zczseq.detect(through(ds57, 0, [(0.3, 0.5j)]) + noise(0.1), ds57)
    assert np.array_equal(found.frequency_response, np.full((1, 128), found.gain))
    without = dataclasses.replace(found, frequency_response=None)
    assert without == found and hash(without) == hash(found)
    with pytest.raises(ValueError, match="read-only"):
        found.frequency_response[0, 0] = 0


@pytest.mark.parametrize("dead", [0, np.nan])
def test_a_dead_antenna_has_no_gain_and_truncates_nothing(ds57, dead):
    rows = through(ds57, 0, [(0.3, 1)]) + noise(0.1, 3)
    rows[1] = dead
    (found,) = zczseq.detect(rows, ds57)
    assert not (found.truncated or found.ambiguous)
    assert found.snr_db == pytest.approx(20, abs=0.3)
    np.testing.assert_allclose(found.frequency_response[:, 0], [1, 0, 1], atol=0.02)


def test_antennas_that_miss_different_samples_lose_no_burst(ds57):
    rows = through(ds57, 0, [(0.3, 1)]) + noise(0.1, 2)
    rows[0, :3900], rows[1, 3900:] = np.nan, np.nan
    assert [(d.index, round(d.start), d.truncated) for d in zczseq.detect(rows, ds57)] == [
        (0, 3000, True)
    ]


def test_the_snr_is_the_mean_over_the_antennas(ds57):
    rows = noise(0.1, 2) * [[1], [300]]
    rows[0] += through(ds57, 0, [(0.3, 1)])
    assert zczseq.detect(rows, ds57)[0].snr_db == pytest.approx(17, abs=0.3)


@pytest.mark.parametrize("antennas", [2, 4, 8])
def test_noise_that_the_antennas_share_gives_no_event_and_hides_no_burst(ds57, antennas):
    rng, count = np.random.default_rng(0), 100 * ds57.burst_len
    gains = np.exp(2j * np.pi * rng.random((2, antennas, 1)))
    rows = scenes.noise(rng, antennas * count).reshape(antennas, -1)
    rows = rows + 3 * gains[0] * scenes.noise(rng, count)
    assert len(zczseq.SlotDetector(ds57, ds57.burst_len, antennas=antennas).process(rows)) <= 1
    rows += gains[1] * scenes.burst(rng, ds57, 5, 9000.2, 30, count)
    assert [(d.index, round(d.start)) for d in zczseq.detect(rows, ds57)] == [(5, 9000)]


def test_chunks_do_not_matter_on_several_antennas_under_interference(ds57):
    rows = (
        through(ds57, 0, [(0.3, 1), (9, 0.5)]) + noise(1, 2) + 50 * np.exp(0.3j * np.arange(COUNT))
    )
    detector = zczseq.StreamDetector(ds57, antennas=2)
    found = [each for chunk in np.array_split(rows, 77, axis=1) for each in detector.process(chunk)]
    assert [each.index for each in zczseq.detect(rows, ds57)] == [0]
    assert found + detector.flush() == zczseq.detect(rows, ds57)
    with pytest.raises(ValueError, match="each of 2 antennas"):
        detector.process(rows[0])


def test_a_slot_holds_the_users_of_several_preambles():
    family = scenes.families()[1][:3]
    users = through(family[2], 1, [(7.5, 1)]) + through(family[0], 4, [(20, 1j)]) + noise(0.3)
    found = zczseq.detect_slot(users[:, 3000:], family)
    assert [(user.preamble, user.index, user.ambiguous) for user in found] == [(0, 4, 0), (2, 1, 0)]
    assert [user.start for user in found] == pytest.approx([20, 7.5], abs=0.05)


def test_a_burst_outside_the_zone_is_flagged_with_its_own_start(ds57):
    (found,) = zczseq.detect_slot((through(ds57, 3, [(-20.5, 1)]) + noise(1))[:, 3000:], ds57)
    assert (found.index, found.start, found.ambiguous) == (3, pytest.approx(-20.5, abs=0.1), True)


def diagnoses_of(samples, preamble, **options):
    detector = zczseq.StreamDetector(preamble, samp_rate=preamble.fft_len, **options)
    return len(detector.process(samples) + detector.flush()), detector.diagnoses


def test_a_clean_input_has_no_diagnosis(ds57):
    assert diagnoses_of(through(ds57, 3, [(0.4, 30)]) + noise(1), ds57) == (1, {})


def test_swapped_i_and_q_are_named_and_an_image_is_not(ds57):
    burst = through(ds57, 3, [(0.4, 30)])
    count, diagnoses = diagnoses_of(burst.conj() + noise(1), ds57, max_cfo=3.6)
    assert (count, list(diagnoses)) == (0, ["swapped"])
    assert diagnoses_of(burst + 0.03 * burst.conj() + noise(1), ds57, max_cfo=3.6) == (1, {})
    with pytest.warns(zczseq.ReceiverWarning, match="1 burst had I and Q swapped"):
        zczseq.detect(burst.conj() + noise(1), ds57, samp_rate=1824, max_cfo=3.6)


@pytest.mark.parametrize(
    "long",
    [zczseq.zadoff_chu(128), zczseq.zadoff_chu(128, 37), np.exp(1j * np.angle(noise(1)[0, :128]))],
)
def test_a_design_that_does_not_match_is_named(ds57, long):
    other = zczseq.SequenceSet(ds57.interlace, long, ds57.sequence_set.short)
    samples = through(dataclasses.replace(ds57, sequence_set=other), 3, [(0.4, 3)]) + noise(1)
    count, diagnoses = diagnoses_of(samples, ds57, max_cfo=3.6)
    assert (count, list(diagnoses)) == (0, ["other_design"])


def test_a_run_of_another_design_gives_no_confident_event(ds57):
    other = zczseq.SequenceSet(ds57.interlace, zczseq.zadoff_chu(128), ds57.sequence_set.short)
    run = np.concatenate(
        [dataclasses.replace(ds57, sequence_set=other).waveform(n) for n in range(8)]
    )
    samples = 7 * scenes.delayed(run, 1000.3, 2 * COUNT) + noise(1, 2).ravel()
    detector = zczseq.StreamDetector(ds57, samp_rate=1824, max_cfo=3.6)
    assert all(found.ambiguous for found in detector.process(samples) + detector.flush())
    assert "other_design" in detector.diagnoses


def test_data_after_a_burst_is_not_another_design(ds57):
    data = scenes.background(np.random.default_rng(0), ds57, 3000, "traffic on this interlace")
    samples = 3 * scenes.delayed(np.r_[ds57.waveform(3), data], 3000.4, COUNT) + noise(1)
    assert diagnoses_of(samples, ds57) == (1, {})


def test_interference_is_named(ds57):
    samples = through(ds57, 3, [(0.4, 1)]) + noise(1) + 30 * np.exp(0.3j * np.arange(COUNT))
    count, diagnoses = diagnoses_of(samples, ds57)
    assert (count, list(diagnoses)) == (1, ["interference"])


def test_work_that_is_shed_is_counted_and_said():
    small = scenes.make_format(13, 16, fft_len=256, cp_len=24)
    detector = zczseq.StreamDetector(small, samp_rate=256, max_cfo=20, false_alarm=1e-2)
    detector.process(noise(1)[:, :6000])
    assert detector.shed > 0
    assert f"left {detector.shed:,} candidates unexamined" in detector.diagnoses["shed"]
