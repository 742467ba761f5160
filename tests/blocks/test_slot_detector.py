# SPDX-License-Identifier: GPL-3.0-or-later
"""The slot detector block: where it puts the slots, and what it sends."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zczseq

from tests.blocks import support
from tests.blocks.scenes import EPOCH, RATE, Tap, scene, stamp

PERIOD = 5000


def search(preamble, rows, period=PERIOD, tags=(), *, before=(), **options):
    """Return the block, its detections and its PDUs. `before` stands before the first antenna."""
    rows = [rows] if np.ndim(rows[0]) == 0 else rows
    options = {"antennas": len(rows), "false_alarm": 1e-7, **options}
    top, block = gr.top_block(), zczseq.slot_detector(preamble, period, **options)
    top.connect(support.source(rows[0], tags), *before, block)
    for antenna in range(1, len(rows)):
        top.connect(support.source(rows[antenna]), (block, antenna))
    heard, store = support.listen(top, block), blocks.message_debug()
    top.msg_connect(block, "responses", store, "store")
    support.run(top)
    assert block.error is None
    return block, heard(), [store.get_message(n) for n in range(store.num_messages())]


def users(found):
    return [(user["slot"], user["index"], round(user["start"])) for user in found]


def test_slots_follow_the_period_and_the_offset_to_the_last_sample(ds57):
    period, offset = 4000.25, 300
    sent = [(0, 2, 304), (0, 5, 310), (3, 0, 12_307), (100, 7, 400_325)]
    samples = scene(ds57, [user[1:] for user in sent], tail=0)
    block, found, _ = search(ds57, samples, period, offset=offset)
    assert users(found) == sent
    assert not any(user["truncated"] for user in found)
    assert block.status().startswith("4 found; slot 100: 7 (")


def test_a_message_holds_what_detect_slot_gives(ds57):
    samples = scene(ds57, [(4, 6.3, 0.5j)], tail=0)
    (expected,) = zczseq.detect_slot(samples, ds57, samp_rate=1e6, false_alarm=1e-7)
    _, (message,), _ = search(ds57, samples, samp_rate=1e6)
    assert set(message) == set(vars(expected)) - {"time"}
    for name, value in message.items():
        np.testing.assert_allclose(value, getattr(expected, name), rtol=1e-5, err_msg=name)


@pytest.mark.parametrize("antennas", [1, 2, 11])
def test_each_antenna_gets_its_own_response(ds57, antennas):
    delays, chip = {1: 3, 6: 9}, round(ds57.chip_len)
    truth = np.zeros((ds57.size, antennas, ds57.interlace.subbands), complex)
    for index, delay in delays.items():
        truth[index, :, delay] = np.exp(1j * index * np.arange(antennas))
    rows = [
        scene(ds57, [(n, PERIOD + d * chip, truth[n, m, d]) for n, d in delays.items()], noise=0)
        + support.noise(PERIOD + 9 * chip + ds57.burst_len + 3000, 0.01, seed=m)
        for m in range(antennas)
    ]
    rows[-1] = rows[-1][:-1000]  # the shortest stream ends the run
    _, found, (pdu,) = search(ds57, rows)
    assert [user["index"] for user in found] == list(delays)
    for user in found:
        np.testing.assert_allclose(user["response"], truth[user["index"]], atol=0.01)
    assert pmt.is_pdu(pdu)
    assert pmt.to_python(pmt.car(pdu)) == {"slot": 1, "indices": (1, 6), "shape": truth.shape}
    np.testing.assert_allclose(pmt.c32vector_elements(pmt.cdr(pdu)), truth.ravel(), atol=0.01)


@pytest.mark.parametrize("lost", [777, 12_345])
def test_slots_stay_aligned_after_an_overflow(ds57, lost):
    samples = scene(ds57, [(slot, slot * PERIOD + 6) for slot in (0, 4, 5)])
    samples = np.delete(samples, slice(3000, 3000 + lost))
    block, found, _ = search(ds57, samples, tags=stamp(0, 0) + stamp(3000, (3000 + lost) / RATE))
    assert users(found) == [(0, 0, 6), (4, 4, 20_006 - lost), (5, 5, 25_006 - lost)]
    assert found[2]["time"] == (EPOCH, pytest.approx(25_006 / RATE, abs=0.05 / RATE))
    assert (block.gaps, block.lost_samples) == (1, lost)


@pytest.mark.parametrize(("start_time", "slot"), [((EPOCH, 0.0), 1), (0, EPOCH * 1000 + 1)])
def test_slots_follow_device_time(ds57, start_time, slot):
    samples = scene(ds57, [(3, PERIOD - 1234 + 100 + 8)])
    tags = stamp(0, 1234 / RATE)
    _, found, _ = search(ds57, samples, tags=tags, start_time=start_time, offset=100)
    assert users(found) == [(slot, 3, PERIOD - 1234 + 108)]


def test_device_time_without_its_tags_is_warned_of(ds57, capfd):
    _, found, _ = search(ds57, scene(ds57, [(3, 0)]), start_time=0)
    assert not found
    assert "".join(capfd.readouterr()).count("needs an rx_time tag") == 1


def test_offsets_follow_rx_rate(ds57):
    samples = scene(ds57, [(0, 0)], noise=0.001)
    samples *= np.exp(2j * np.pi * 1e-5 * np.arange(len(samples)))
    _, (user,), _ = search(ds57, samples, tags=[support.tag(0, "rx_rate", 2e6)])
    assert user["cfo"] == pytest.approx(20, rel=0.1)


def test_each_user_has_its_own_offset(ds57):
    cfos = {1: 1500, 6: -1100}
    rows = {index: scene(ds57, [(index, 4 + index)], tail=100 - index) for index in cfos}
    turns = 2j * np.pi * np.arange(len(rows[1])) / 1e6
    samples = sum(rows[index] * np.exp(turns * cfo) for index, cfo in cfos.items())
    _, found, _ = search(ds57, samples, samp_rate=1e6, max_cfo=1900)
    assert {user["index"]: user["cfo"] for user in found} == pytest.approx(cfos, abs=5)

    top, block = gr.top_block(), zczseq.slot_detector(ds57, PERIOD, samp_rate=1e6)
    with pytest.raises(ValueError, match="max_cfo"):
        block.set_max_cfo(-1)
    block.set_max_cfo(1900)
    top.connect(support.source(samples), block)
    heard = support.listen(top, block)
    support.run(top)
    assert users(heard()) == users(found)


def test_a_list_of_preambles_gives_a_pdu_for_each_that_has_users(ds57):
    other = zczseq.Preamble(zczseq.SequenceSet(zczseq.Interlace(13, 8, [0, 1, 3, 9])), 208, 32)
    samples = scene(ds57, [(7, 4), (5, PERIOD + 4)])
    samples[PERIOD + 2 :][: other.burst_len] += other.waveform(2)
    block, found, pdus = search([ds57, other], samples)
    heard = sorted((user["slot"], user["preamble"], user["index"]) for user in found)
    assert heard == [(0, 0, 7), (1, 0, 5), (1, 1, 2)]
    assert [pmt.to_python(pmt.car(pdu)) for pdu in pdus] == [
        {"slot": 0, "preamble": 0, "indices": (7,), "shape": (8, 1, 16)},
        {"slot": 1, "preamble": 0, "indices": (5,), "shape": (8, 1, 16)},
        {"slot": 1, "preamble": 1, "indices": (2,), "shape": (4, 1, 8)},
    ]
    assert "2 of preamble 1 (" in block.status()


def test_any_tag_may_place_one_slot(ds57):
    samples = scene(ds57, [(1, 1004), (2, 5000), (3, 9011)])
    tags = [support.tag(at, "go", True) for at in (900, 8900)]
    _, found, _ = search(ds57, samples, None, tags, slot_tag="go", offset=100)
    assert users(found) == [(0, 1, 1004), (1, 3, 9011)]


def test_slots_follow_a_beacon_to_a_fraction_of_a_sample(ds57):
    beacons = [700.4, 20_703.6]
    sent = [(0, at) for at in beacons]
    sent += [(5, at + slot * PERIOD + 3000 + 4) for at in beacons for slot in (0, 2)]
    finder = zczseq.detector(ds57, indices=[0])
    options = {"slot_tag": "zcz_start", "offset": 3000, "indices": [5], "before": [finder]}
    _, found, _ = search(ds57, [scene(ds57, sent)] * 2, **options)
    assert [user["slot"] for user in found] == [0, 2, 4, 6]
    for user in found:  # four samples late is two whole chips, so one tap
        np.testing.assert_allclose(np.abs(user["response"][0]), np.arange(16) == 2, atol=0.02)


def test_a_restart_begins_at_slot_0_and_keeps_the_settings(ds57):
    top, tap, found = gr.top_block(), Tap(), []
    block = zczseq.slot_detector(ds57, PERIOD, false_alarm=0.5, callback=found.append)
    block.set_false_alarm(1e-9)
    top.connect(tap, block)
    for runs in 1, 2:
        with support.running(top):
            tap.pour(scene(ds57, [(6, 20 * PERIOD)], tail=0))
            support.wait_until(lambda runs=runs: len(found) >= runs)
    assert [(user.slot, user.index) for user in found] == [(20, 6)] * 2


@pytest.mark.parametrize(
    "bad",
    [
        {"period": 100},
        {"period": None},
        {"antennas": 0},
        {"offset": -1e9},
        {"max_cfo": -1},
        {"start_time": "noon"},
        {"slot_tag": ""},
        {"slot_tag": "go", "start_time": 0},
    ],
)
def test_a_bad_argument_is_named(ds57, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        zczseq.slot_detector(ds57, **{"period": PERIOD, **bad})


@pytest.mark.parametrize("period", [None, 60_000])
@pytest.mark.parametrize("offset", [-30, -50_000])
def test_a_slot_may_lie_before_its_tag(ds57, offset, period):
    firsts = [1000, 61_002, 121_004]  # the sender's clock is a little slow
    samples = scene(ds57, [(n, first + 6) for n, first in enumerate(firsts)], tail=55_000)
    tags = [support.tag(first - offset, "go", True) for first in firsts]
    top = gr.top_block()
    block = zczseq.slot_detector(ds57, period, offset=offset, slot_tag="go", false_alarm=1e-9)
    top.connect(support.source(samples, tags), block)
    heard = support.listen(top, block)
    support.run(top, 4000)
    assert [(user["slot"], user["index"]) for user in heard()] == [(0, 0), (1, 1), (2, 2)]
    assert [np.abs(user["response"][0]).argmax() for user in heard()] == [3, 3, 3]


def test_slot_0_may_lie_before_the_streams_start(ds57):
    samples = scene(ds57, [(5, 7000)])
    (user,) = zczseq.SlotDetector(ds57, 10_000, offset=-3000, false_alarm=1e-9).process(samples)
    assert (user.slot, user.index) == (1, 5)
