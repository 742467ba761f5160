# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual USRP's likeness to real radios, each against a closed form."""

import json

import numpy as np
import pytest
from gnuradio import blocks, gr, uhd, zczseq
from gnuradio.zczseq.cli import main

from tests.blocks import support
from tests.radio.support import (
    EPOCH,
    capture,
    open_sink,
    open_source,
    patient,
    since_epoch,
    started,
    unique,
    virtual,
    words,
)
from tests.radio.test_virtual_usrp import PULSE, RATE, SILENT, gaps, hear

TONES = np.array([-0.38, -0.1, 0.05, 0.4])  # of the pulse, in cycles per sample


def gains_at(freqs, samples, position):
    """The magnitudes at these frequencies, over those of the pulse's own tones."""
    probes = np.exp(-2j * np.pi * np.outer(freqs, position))
    return np.abs(probes @ samples) / np.abs(np.exp(-2j * np.pi * 0.4 * np.arange(5000)) @ PULSE)


@patient
def test_each_late_packet_is_reported_and_the_tail_still_leaves(lead):
    args = virtual(late="packet", packet=500, **SILENT)
    sink, source, monitor = open_sink(args), open_source(args), zczseq.transmit_monitor()
    top = gr.top_block()
    top.msg_connect(sink, "async_msgs", monitor, "async_msgs")
    bursts = [(lead, np.full(2000, 0.5)), (lead + 1000 / RATE, np.full(3000, 0.25))]
    samples = np.array(capture(source, lead + 0.1, [(sink, bursts)], lead=lead, top=top).data())
    support.wait_until(lambda: monitor.late() == 2)
    assert np.count_nonzero(np.isclose(np.abs(samples), 0.25, atol=1e-3)) == 2000


@patient
def test_a_burst_between_two_steps_of_time_is_late(lead):
    args = virtual(tick_step=2, **SILENT)
    bursts = [(lead, PULSE), (lead + 0.03 + 1e-8, PULSE), (lead + 0.06 + 2e-8, PULSE)]
    kept = capture(open_source(args), lead + 0.1, [(open_sink(args), bursts)], lead=lead)
    assert np.sum(np.abs(kept.data()) ** 2) == pytest.approx(
        2 * np.sum(np.abs(PULSE) ** 2), rel=1e-3
    )


def test_an_overflow_can_stop_the_stream_and_leave_a_gap_that_is_not_whole():
    source = open_source(virtual(overflow_every=0.04, overflow_length=100, restart=0.05))
    np.testing.assert_allclose(
        gaps(capture(source, 0.1), RATE), 100 + 0.05 * RATE + 0.37, atol=0.01
    )


@pytest.mark.parametrize(("frames", "overflows"), [(16, True), (30_000, False)])
def test_a_b2xx_overflows_after_its_few_frames(frames, overflows):
    source = open_source(f"type=zczvirt,model=b210,num_recv_frames={frames},serial={unique()}", 1e6)
    top, kept = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, blocks.throttle(gr.sizeof_gr_complex, 2e5), kept)
    with support.running(top):
        support.wait_until(lambda: kept.nitems_read(0) > 50_000)
    assert (len(support.tags(kept, "rx_time")) > 1) == overflows


@pytest.mark.parametrize(
    ("rate", "clock"), [(5e6, 40e6), (15.36e6, 61.44e6), (20e6, 20e6), (1e6, 32e6)]
)
def test_a_b2xx_picks_its_master_clock(rate, clock):
    source = open_source(virtual(model="b210"), rate)
    assert (source.get_samp_rate(), source.get_clock_rate()) == (rate, clock)


def test_a_b2xx_rescales_its_time_for_two_channels_and_refuses_one_the_other_way():
    args = virtual(model="b210")
    source, sink = open_source(args, 5e6, channels=(0, 1)), open_sink(args, 5e6)
    source.start()
    source.stop()
    assert (source.get_clock_rate(), round(source.get_time_now().get_real_secs() / EPOCH, 3)) == (
        20e6,
        2,
    )
    with pytest.raises(RuntimeError, match="one the other way"):
        sink.start()


@patient
def test_an_odd_ratio_droops(lead):
    args = virtual(filters="on", master_clock_rate=25 * RATE, **SILENT)
    gains = gains_at(TONES, *hear(open_sink(args), open_source(args), lead))
    np.testing.assert_allclose(gains, np.sinc(TONES) ** 8, atol=0.005)


@patient
def test_an_lo_offset_past_the_analogue_band_cuts_the_signal_and_reads_back_right(lead):
    args = virtual(model="b210", master_clock_rate=1e6, leakage=-400, image=-400, **SILENT)
    sink, source = open_sink(args, 1e6), open_source(args, 1e6)
    source.set_center_freq(uhd.tune_request(915e6, 300e3), 0)
    assert source.get_center_freq(0) == pytest.approx(915e6, abs=1)
    np.testing.assert_allclose(gains_at(TONES, *hear(sink, source, lead)), [0, 1, 1, 1], atol=0.02)


@patient
def test_the_senders_leakage_and_image_arrive_with_its_carrier_offset(lead):
    args = virtual(leakage=-40, image=-20, cfo=0.02 * RATE, **SILENT)
    samples, position = hear(open_sink(args), open_source(args), lead)
    assert gains_at([0.38 + 0.02], samples, position) == pytest.approx(0.1, abs=0.002)
    leak = np.abs(np.exp(-2j * np.pi * 0.02 * position) @ samples) / len(PULSE)
    assert leak == pytest.approx(0.01, rel=0.02)


@pytest.mark.parametrize("removal", [True, False])
def test_the_receivers_dc_is_removed_unless_that_is_off(removal):
    source = open_source(virtual(dc=-20))
    source.set_auto_dc_offset(removal, 0)
    assert abs(np.mean(capture(source, 0.02).data())) == pytest.approx(
        0 if removal else 0.1, abs=1e-3
    )


def test_the_wire_carries_integers():
    parts = np.array(capture(open_source(virtual(bits=16)), 0.01).data()).view(float) * 32767
    np.testing.assert_allclose(parts, np.rint(parts), atol=1e-3)


@pytest.mark.parametrize(("blocker", "is_clipped"), [(-3, False), (20, True)])
@patient
def test_a_neighbour_clips_the_converter_while_the_stream_stays_small(blocker, is_clipped, lead):
    args = virtual(blocker=blocker, noise=-400, loss=20)
    samples, position = hear(open_sink(args), open_source(args), lead)
    assert np.abs(samples).max() < 0.1
    assert (gains_at([0.4], samples, position)[0] < 0.02) == is_clipped


@pytest.mark.parametrize(("ppm", "rate"), [(100, RATE), (0, RATE * 400 / 380)])
@patient
def test_a_sender_has_its_own_clock_and_rate(ppm, rate, lead):
    air, shared = unique(), {"filters": "on", **SILENT}
    sink = open_sink(virtual(air=air, ppm=ppm), freq=100e6)
    source = open_source(virtual(air=air, **shared), rate, freq=100e6)
    sent = 0.5 * np.exp(-(((np.arange(20_000) - 10_000) / 2000) ** 2))
    samples = np.array(capture(source, 2 * lead + 0.2, [(sink, [(lead, sent)])], lead=lead).data())
    powers, times = np.abs(samples) ** 2, np.arange(len(samples)) / rate
    spread = np.sqrt(np.cov(times, aweights=powers, ddof=0))
    assert spread == pytest.approx(1000 / RATE / (1 + ppm * 1e-6), rel=1e-5)
    cfo = np.angle(np.vdot(samples[:-1], samples[1:])) * rate / 2 / np.pi
    assert cfo == pytest.approx(100 * ppm, abs=1)


def test_the_distance_between_two_radios_is_their_delay(capsys):
    air, shared = unique(), "--time-source external --json"
    with started(words("tx", virtual(air=air, position=-1000), f"--period 0.25 {shared}")):
        assert main(words("rx", virtual(air=air, position=2000), f"--count 1 {shared}")) == 0
    late = json.loads(capsys.readouterr().out)["time"][1] % 0.25
    assert late * 299_792_458 == pytest.approx(3000, abs=5)


def test_the_reference_error_moves_the_time_unless_the_clock_comes_from_outside():
    def ticks_between_pulses(clock_source):
        source = open_source(virtual(ppm=100, clock_source=clock_source))
        first = source.get_time_last_pps()
        support.wait_until(
            lambda: source.get_time_last_pps().get_real_secs() != first.get_real_secs()
        )
        last = source.get_time_last_pps()
        return since_epoch((last.get_full_secs(), last.get_frac_secs())) - since_epoch(
            (first.get_full_secs(), first.get_frac_secs())
        )

    for clock_source, second in ("internal", 1.0001), ("external", 1):
        span = ticks_between_pulses(clock_source)
        assert span / round(span) == pytest.approx(second, abs=1e-8)


@patient
def test_a_timed_command_waits_for_its_time(lead):
    args = virtual(**SILENT)
    sink, source = open_sink(args), open_source(args)
    sink.set_command_time(uhd.time_spec(EPOCH, lead + 0.3))
    sink.set_gain(6, 0)
    sink.clear_command_time()
    bursts = [(lead - 0.1, 0.2 * PULSE), (lead + 0.4, 0.2 * PULSE)]
    samples = np.array(capture(source, lead + 0.5, [(sink, bursts)], lead=lead - 0.1).data())
    first, second = (np.abs(half).max() for half in np.split(samples, [round((lead + 0.2) * RATE)]))
    assert second / first == pytest.approx(2, abs=0.01)
