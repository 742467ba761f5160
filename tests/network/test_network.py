# SPDX-License-Identifier: GPL-3.0-or-later
"""A hub and its nodes on the simulated air."""

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq import network

from tests.detection.scenes import noise
from tests.network import scenes
from tests.network.scenes import DS57, PERIOD, RATE, Network

THREE = {
    1: {"position": 150, "ppm": 2, "energy_db": 60},
    4: {"position": -700, "ppm": -2, "energy_db": 45},
    7: {"position": 1500, "ppm": 0.6, "energy_db": 30},
}
ONE = {2: {"position": 400, "ppm": -2, "energy_db": 45}}


def present(rows, index):
    return [row.slot for row in rows if row.index == index]


def is_unbroken(slots):
    return slots == list(range(slots[0], slots[-1] + 1))


def test_nodes_answer_on_the_hub_s_clock_and_carrier():
    net = Network(THREE, hub_ppm=-2)
    net.run(0.5)
    rows = net.run(1.5)
    assert [row.index for row in rows] == [1, 4, 7] * 30
    errors = [row.range - abs(THREE[row.index]["position"]) for row in rows]
    assert np.mean(np.abs(errors) <= 15) >= 0.95
    assert max(abs(row.cfo) for row in rows) < 30
    assert not any(row.ambiguous for row in rows)
    assert net.nodes[1].drift_ppm == pytest.approx(4, abs=0.02)
    assert net.nodes[1].cfo == pytest.approx(-4e-6 * scenes.FREQ, abs=2)
    roll = network.Roll()
    roll.add(net.rows)
    assert [(each.node, each.share) for each in roll.nodes(net.hub.searched)] == [
        (1, 1),
        (4, 1),
        (7, 1),
    ]


def test_seven_nodes_in_fading_stay_in_the_zone():
    outcome = scenes.seven_in_fading(2, seed=1)
    assert outcome.users > 200
    assert outcome.found >= 0.99
    assert (outcome.others, outcome.diagnoses) == (0, {})


def test_a_restarted_node_is_soon_back_and_disturbs_no_other():
    net = Network(THREE)
    net.run(0.5)
    del net.nodes[4]
    gone = net.run(0.6)
    net.start_node(4)
    back = net.run(0.6)
    assert present(gone, 4)[-1] < present(gone, 1)[-1]
    assert len(present(back, 4)) >= 6
    assert all(is_unbroken(present(net.rows, index)) for index in (1, 7))


@pytest.mark.parametrize("after", [100, 12_345, 25_000])
def test_a_node_falls_silent_without_the_beacon_and_follows_a_new_one(after):
    net = Network(ONE)
    net.run(0.5)
    net.hub, stopped = None, net.now
    net.run(1.3)
    assert stopped + 0.5 < net.sent[2][-1] < stopped + 0.85
    assert [event.locked for event in net.nodes[2].take_events()] == [True, False]
    net.start_hub(after)
    rows = net.run(0.7)
    assert present(rows, 2) == list(range(rows[0].slot, net.hub.slot))
    assert rows[0].slot <= 6


def test_a_hub_that_restarts_at_once_is_followed_before_the_old_lock_runs_out():
    net = Network(ONE)
    net.run(0.5)
    net.start_hub(7000)
    rows = net.run(1)
    assert present(rows, 2)[-8:] == list(range(net.hub.slot - 8, net.hub.slot))
    assert net.hub.diagnoses == {}


@pytest.mark.parametrize("period", [PERIOD // 2, PERIOD + 500, 2 * PERIOD])
def test_a_node_with_a_wrong_period_says_so_and_sends_nothing(period):
    net = Network(ONE)
    net.start_node(2, period)
    net.run(0.6)
    assert net.sent[2] == []
    assert "(50 ms)" in net.nodes[2].diagnoses["wrong_period"]


@pytest.mark.parametrize("delay", [43.6, 411.6])
def test_the_radios_own_delay_is_named_then_calibrated_out(delay):
    net = Network(ONE, delay=delay / 2)
    calibration = network.DelayCalibration(
        DS57, PERIOD, 400, samp_rate=RATE, start_time=net.first_beacon
    )
    free = zczseq.StreamDetector(DS57, samp_rate=RATE)
    assert net.run(0.8, lambda samples: calibration.add(free.process(samples))) == []
    told = net.hub.diagnoses["outside_zone"].removeprefix("index 2 answers ")
    assert float(told.split()[0]) == pytest.approx(delay + 2.67, abs=0.15)
    assert calibration.delays() == {2: pytest.approx(delay, abs=0.02)}

    farther = {2: ONE[2] | {"position": 3000}}
    rows = Network(farther, delay=delay / 2, node_delay=calibration.delays()[2]).run(0.8)
    assert np.median([row.range for row in rows]) == pytest.approx(3000, abs=5)


def test_answers_begin_on_the_radio_s_steps_and_keep_their_peak():
    net = Network(ONE)
    net.nodes[2] = node = network.Node(
        DS57, PERIOD, 2, samp_rate=RATE, max_cfo=scenes.MAX_CFO, align=8, peak=0.3
    )
    assert net.run(0.6)[-1].range == pytest.approx(400, abs=5)
    (answer,) = node.answers(net.now, net.now + scenes.LEAD + 0.05)
    assert answer.time * int(RATE) % 8 == 0
    assert np.abs(answer.samples).max() == pytest.approx(0.3, rel=0.2)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: network.Node(DS57, PERIOD, 0, samp_rate=RATE), "index 0 is the beacon's"),
        (lambda: network.Node(DS57, PERIOD, 8, samp_rate=RATE), "index must be"),
        (lambda: network.Hub(DS57, 5000, samp_rate=RATE), "at least five bursts, 9,760 samples"),
        (lambda: network.Hub(DS57, PERIOD, samp_rate=RATE, beacon=9), "the beacon's index"),
    ],
)
def test_mistakes_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def answers_to(node, beacons, seconds, stamps=()):
    """The times of a node's answers to beacons at these samples; `stamps` are (sample, time)."""
    samples, times, now = np.zeros(round(seconds * RATE), np.complex64), [], 100.0
    for start in beacons:
        samples[start : start + DS57.burst_len] = DS57.waveform(0)
    samples += noise(np.random.default_rng(0), len(samples))
    for first in range(0, len(samples), PERIOD):
        now = dict(stamps).get(first, now)
        node.set_time(int(now), now % 1)
        node.process(samples[first : first + PERIOD])
        now += PERIOD / RATE
        times += [float(answer.time) for answer in node.answers(now, now + 0.1)]
    return times


@pytest.mark.parametrize(("first", "then"), [(PERIOD // 2, PERIOD), (PERIOD, PERIOD // 2)])
def test_a_node_answers_only_while_the_hub_keeps_its_period(first, then):
    beacons = [*range(1000, 500_000, first), *range(607_000, 1_990_000, then)]
    times = answers_to(network.Node(DS57, PERIOD, 1, samp_rate=RATE), beacons, 2)
    assert (times[0] > 100.6) == (times[-1] > 101.9) == (then == PERIOD)


def test_a_node_answers_on_after_its_time_is_set_back():
    node = network.Node(DS57, PERIOD, 1, samp_rate=RATE)
    times = answers_to(node, range(1000, 990_000, PERIOD), 1, [(500_000, 7.0)])
    assert sum(time < 8 for time in times) >= 9


def test_a_hub_refuses_another_rate():
    hub = network.Hub(DS57, PERIOD, samp_rate=RATE)
    hub.set_time(0, 0.0)
    with pytest.raises(ValueError, match="change of the sample rate"):
        hub.set_time(1, 0.0, 2 * RATE)
