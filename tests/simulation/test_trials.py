# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.simulation import Campaign, Channel, simulate
from gnuradio.zczseq.simulation.frames import Frame, Sent
from gnuradio.zczseq.simulation.marking import mark, tally_of
from gnuradio.zczseq.simulation.scenes import Batch, Receiver, Scene
from gnuradio.zczseq.simulation.trials import run_batch

from tests.detection.scenes import delayed
from tests.simulation.support import SMALL, Inline, results_of

RECEIVER = Receiver(SMALL, 1e6, 0, 1e-12, False, 1)


def test_a_frame_holds_what_it_says_was_sent():
    frame = Frame(Scene(RECEIVER, Channel.awgn(), 2, 700, 30))
    (samples,), sent = frame.draw(np.random.default_rng(1))
    assert [burst.cfo for burst in sent] == [700, -700]
    times = np.arange(frame.length) / 1e6
    model = [
        delayed(SMALL.waveform(b.index), b.start, frame.length) * np.exp(2j * np.pi * b.cfo * times)
        for b in sent
    ]
    gains, (left,), *_ = np.linalg.lstsq(np.transpose(model), samples, rcond=None)
    assert 20 * np.log10(np.abs(gains)) == pytest.approx([30, 30], abs=0.1)
    assert left / frame.length == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("reports", "counts"),
    [
        ([(1, 300.5), (2, 309)], (2, 0, 0)),
        ([], (0, 0, 0)),
        ([(1, 300), (3, 310)], (1, 1, 0)),
        ([(1, 300), (2, 310), (3, 310)], (2, 0, 1)),
        ([(1, 300), (1, 301)], (1, 0, 1)),
        ([(1, 305), (2, 305)], (0, 0, 2)),
    ],
)
def test_reports_are_detected_wrong_or_spurious(reports, counts):
    found = [zczseq.Detection(index, 0, 5000 + start, 0, 1, 0, 1) for index, start in reports]
    scene = Scene(RECEIVER, Channel.awgn(), 2)
    tally = tally_of(mark(scene, [Sent(1, 300, 0), Sent(2, 310, 0)], found, 5000, 0))
    assert (tally.detected, tally.wrong_index, tally.spurious) == counts


@pytest.mark.parametrize(
    ("index", "start", "is_detected"),
    [(1, 300, False), (1, 307.1, True), (1, 312.9, True), (1, 313.1, False), (2, 310, False)],
)
def test_a_tolerance_counts_from_the_strongest_path(index, start, is_detected):
    scene = Scene(RECEIVER, Channel("late", [0, 10e-6, 20e-6], [1, 2, 1]), 1, tolerance=3e-6)
    (outcome,) = mark(
        scene, [Sent(1, 300, 0)], [zczseq.Detection(index, 0, start, 0, 1, 0, 1)], 0, 0
    )
    assert (outcome.detected, outcome.found_index) == (is_detected, index)
    assert outcome.timing_error == pytest.approx(start - 300)


def test_a_released_scene_keeps_its_random_numbers(ds57):
    receiver = Receiver(ds57, 1e6, 0.0, 1e-3, True, 2)
    frame, random = (
        Frame(Scene(receiver, Channel.tdl(1e-6), 2, 30.0, -19.0)),
        np.random.default_rng(1),
    )
    _, (samples, sent) = frame.draw(random), frame.draw(random)
    assert [(burst.index, round(burst.start, 6)) for burst in sent] == [
        (3, 515.453065),
        (4, 518.995306),
    ]
    assert samples[1, 700] == pytest.approx(0.134993 + 0.433597j, abs=1e-5)


def test_the_snr_per_subcarrier_is_that_of_the_filled_bins():
    values = np.exp(2j * np.pi * np.random.default_rng(0).random(100)) * (np.arange(100) % 2)
    preamble = zczseq.custom_preamble(range(100), values, fft_len=1024, repeats=8)
    receiver = Receiver(preamble, 1e6, 0, 1e-3, True, 1)
    frame = Frame(Scene(receiver, Channel.awgn(), 1, 0, 20, per_subcarrier=True, delays=(0.0,)))
    (samples,), _ = frame.draw(np.random.default_rng(1))
    symbols = samples[frame.lead :][: preamble.burst_len].reshape(8, 1024)
    density = np.mean(np.abs(np.fft.fft(symbols)) ** 2, axis=0)
    assert density[1:100:2].mean() / density[100:].mean() - 1 == pytest.approx(100, rel=0.05)


@pytest.mark.filterwarnings("ignore:some of this preamble")
@pytest.mark.parametrize("slotted", [False, True])
def test_a_list_is_one_design_whose_indices_count_through_it(slotted):
    prach = zczseq.prach_preamble(1, 13, length=67, count=5, fft_len=208, cp_len=48)
    settings = {"indices": [1, 4, 8], "delays": [2.5e-6, 6e-6], "users": 2, "slotted": slotted}
    campaign, trials = Campaign([SMALL, prach], snr_db=10, trials=8, noise=0, **settings), []
    (result,) = simulate(campaign, executor=Inline(), on_trial=trials.append)
    assert result.detection_rate.value == 1
    assert {trial.found_index for trial in trials} == {1, 4, 8}
    assert {round(trial.delay, 6) for trial in trials} == {2.5, 6}
    assert [trial.trial for trial in trials] == sorted([*range(8)] * 2)
    errors = [trial.timing_error for trial in trials]
    assert result.timing_rms.value == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def test_a_cell_is_measured_near_its_own_limits():
    cell = zczseq.prach_preamble([1, 2], 13, length=139, count=16, fft_len=256, cp_len=36)
    settings = {"slotted": True, "per_subcarrier": True, "trials": 100}
    weak, strong = results_of(cell, snr_db=[-10, 5], **settings)
    assert weak.energy_db == pytest.approx(-10 + 10 * np.log10(139 * 292 / 256))
    assert weak.ideal_detection_rate - 0.3 < weak.detection_rate.value < weak.ideal_detection_rate
    assert strong.timing_rms.value / strong.timing_bound == pytest.approx(1, abs=0.3)


def test_a_slot_with_several_false_alarms_counts_once(monkeypatch):
    process = zczseq.SlotDetector.process
    settings = {"trials": 0, "noise": 200, "slotted": True, "false_alarm": 0.1}
    (plain,) = results_of(**settings)
    monkeypatch.setattr(zczseq.SlotDetector, "process", lambda *args: 2 * process(*args))
    (doubled,) = results_of(**settings)
    assert doubled.false_alarms == 2 * plain.false_alarms
    assert 0 < doubled.false_slots == plain.false_slots == 200 * plain.false_slot_rate.value


@pytest.mark.parametrize("mode", [{}, {"slotted": True, "antennas": 2}])
def test_a_strong_burst_is_measured_near_the_bounds(ds57, mode):
    (result,) = results_of(ds57, snr_db=-5, cfo=20, samp_rate=1e6, trials=100, **mode)
    assert result.detection_rate.value == 1
    assert result.timing_rms.value / result.timing_bound == pytest.approx(1, abs=0.3)
    assert result.cfo_rms.value / result.cfo_bound == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("channel", [Channel.awgn(), Channel.rayleigh(), Channel.tdl(2)])
@pytest.mark.parametrize("slotted", [False, True])
def test_detection_trails_the_ideal_by_less_than_4_db(ds57, channel, slotted):
    settings = {"channels": channel, "slotted": slotted}
    snr_db = -21 if slotted else -17
    (result,) = results_of(ds57, snr_db=snr_db, trials=100, **settings)
    (weaker,) = results_of(ds57, snr_db=snr_db - 4, trials=1, **settings)
    assert weaker.ideal_detection_rate < result.detection_rate.high
    assert result.detection_rate.low < result.ideal_detection_rate < 0.99


def test_all_users_are_found_in_a_slot(ds57):
    (result,) = results_of(ds57, snr_db=0, users=8, slotted=True, trials=10)
    assert (result.detection_rate.value, result.spurious_rate.value) == (1, 0)


@pytest.mark.parametrize(
    ("settings", "asked"),
    [({"noise": 400_000}, 1e-4), ({"noise": 800, "slotted": True}, 0.05)],
)
def test_false_alarms_are_counted_in_noise_alone(settings, asked):
    (result,) = results_of(trials=0, false_alarm=asked, **settings)
    assert result.false_alarm_rate.value == result.false_alarms / settings["noise"]
    assert asked / 5 < result.false_alarm_rate.value < 2 * asked


def test_a_worker_of_another_version_refuses():
    with pytest.raises(ValueError, match=r"install 0\.0\.1"):
        run_batch(Batch(Scene(RECEIVER), 0, 0, 1, version="0.0.1"))
