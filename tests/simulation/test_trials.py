import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.simulation import Channel
from gnuradio.zczseq.simulation.scenes import Batch, Receiver, Scene
from gnuradio.zczseq.simulation.trials import Frame, Sent, run_batch

from tests.detection.scenes import delayed
from tests.simulation.support import SMALL, results_of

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
    frame = Frame(Scene(RECEIVER, Channel.awgn(), 2))
    tally = frame.mark([Sent(1, 300, 0), Sent(2, 310, 0)], found, origin=5000)
    assert (tally.detected, tally.wrong_index, tally.spurious) == counts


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
