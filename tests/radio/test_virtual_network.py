# SPDX-License-Identifier: GPL-3.0-or-later
"""Nodes on one air, on the virtual USRP and in `simulation.Air`, against the same closed forms."""

import json

import numpy as np
import pytest
import scipy.special
from gnuradio import gr
from gnuradio.zczseq import simulation
from gnuradio.zczseq.simulation import Channel
from gnuradio.zczseq.simulation.fading import Fading

from tests.blocks import support
from tests.radio.support import (
    capture,
    open_sink,
    open_source,
    patient,
    since_epoch,
    unique,
    virtual,
)
from tests.radio.test_virtual_usrp import PULSE, SILENT, pulse

RATE, FREQ = 250e3, 915e6
COMB_LEN, COMB_BINS = 50, np.arange(-20, 21)


def on_virtual_usrps(sender, hearer, samples, lead):
    """What the hearer gets, and the position of each sample after its own time `lead`."""
    air = unique()
    sink = open_sink(virtual(air=air, node="a", **sender))
    source = open_source(virtual(air=air, node="b", **hearer))
    kept = capture(
        source, lead + len(samples) / RATE + 0.05, [(sink, [(lead, samples)])], lead=lead
    )
    ((_, first),) = support.tags(kept, "rx_time")
    heard = np.array(kept.data())
    return heard, np.arange(len(heard)) + (since_epoch(first) - lead) * RATE


def in_simulation(sender, hearer, samples, lead):
    air = simulation.Air(RATE, FREQ)
    radios = simulation.Radio(air, "a", **sender), simulation.Radio(air, "b", **hearer)
    radios[0].send(samples, 1000)
    heard = np.concatenate([radios[1].receive(999)[0] for _ in range(len(samples) // 999 + 4)])
    return heard, np.arange(len(heard)) - 1000.0


both = pytest.mark.parametrize("carry", [on_virtual_usrps, in_simulation])


@both
@patient
def test_a_reference_error_moves_carrier_and_sample_clock_together(carry, lead):
    heard, position = carry({"ppm": 15}, {"ppm": -25} | SILENT, np.tile(PULSE, 8), lead)
    stretch = (1 - 25e-6) / (1 + 15e-6)
    heard *= np.exp(-2j * np.pi * FREQ * 40e-6 / (1 - 25e-6) / RATE * position)
    energy = np.vdot(heard, heard).real

    def expected(start):
        places = (position - start) / stretch
        return pulse(places % 5000) * (places > 0) * (places < 40000)

    # The two clocks are set one after the other, so the start itself is not known.
    rough = np.average(position, weights=np.abs(heard) ** 2) - 20000 * stretch
    match = max(abs(np.vdot(expected(rough + step), heard)) for step in np.arange(-0.3, 0.3, 0.02))
    assert match / energy == pytest.approx(1, abs=2e-3)


def test_simulated_distance_gives_delay_and_loss_gives_level():
    hearer = {"position": 4000, "noise": -400, "loss": 26, "delay": 7.2}
    heard, position = in_simulation({"position": -500, "gain": 6}, hearer, PULSE, 0)
    expected = 0.1 * pulse(position - 7.2 - 4500 / 299_792_458 * RATE)
    phase = np.angle(np.vdot(expected, heard))
    np.testing.assert_allclose(heard, expected * np.exp(1j * phase), atol=1e-4)


@patient
def test_a_node_that_sends_hears_the_others_and_not_itself(lead):
    air, top = unique(), gr.top_block()
    own = f"type=zczvirt,buffer=60,air={air},node=a{air},noise=-400,loss=0"
    other = f"type=zczvirt,air={air},node=b{air}"
    sink, source, far = open_sink(own), open_source(own), open_sink(other)
    bursts = [(sink, [(lead, PULSE)]), (far, [(lead + 0.05, PULSE / 2)])]
    heard = np.array(capture(source, lead + 0.15, bursts, lead=lead, top=top).data())
    assert np.sum(np.abs(heard) ** 2) == pytest.approx(np.sum(np.abs(PULSE / 2) ** 2), rel=0.01)


# The simulation is seeded. The virtual USRP fades by the host's clock, so each record is another
# stretch of the channel, and it takes six to bring the scatter down to a fifth of the tolerances.
@pytest.mark.parametrize(("carry", "records"), [(on_virtual_usrps, 6), (in_simulation, 1)])
@patient
def test_a_profile_fades_with_its_delays_and_its_doppler(carry, records, lead):
    spectrum = np.zeros(COMB_LEN, complex)
    spectrum[COMB_BINS] = np.exp(1j * np.pi * COMB_BINS**2 / len(COMB_BINS))
    comb = np.tile(2 * np.fft.ifft(spectrum) / 4, 3000)
    hearer = {"profile": "ETU", "doppler": 200} | SILENT
    captures = [carry({}, hearer, comb, lead) for _ in range(records)]
    kept = [heard[position > 500][: 2900 * COMB_LEN] for heard, position in captures]
    symbols = np.reshape(kept, (records, -1, COMB_LEN))
    gains = np.fft.fft(symbols)[..., COMB_BINS] / (spectrum[COMB_BINS] / 2)
    power = np.mean(np.abs(gains) ** 2)
    assert power == pytest.approx(1, abs=0.25)
    for lag in 2, 5, 10:
        found = np.mean(gains[:, lag:] * gains[:, :-lag].conj()).real / power
        assert found == pytest.approx(scipy.special.j0(2 * np.pi * 200 * lag / 5000), abs=0.1)
    etu = Channel.profile("ETU")
    wanted = abs(np.dot(etu.powers, np.exp(2j * np.pi * 150e3 * np.array(etu.delays))))
    # Each record starts at its own place in the comb, which turns this correlation.
    across = np.abs(np.mean(gains[..., 30:] * gains[..., :-30].conj(), axis=(1, 2)))
    assert np.mean(across) / power == pytest.approx(wanted, abs=0.08)


def test_the_profiles_are_those_of_the_shared_table(shared_data):
    table = json.loads((shared_data / "delay_profiles.json").read_text())["profiles"]
    for name, row in table.items():
        channel = Channel.profile(name.lower(), delay_spread=1e-9)
        assert channel.delay_spread == pytest.approx(row["rms"] * 1e-9, rel=0.01), name
        assert channel.line_of_sight == row["line_of_sight"]


def test_paths_fade_as_rayleigh_and_a_line_of_sight_stays():
    channel, random = Channel.profile("TDL-D"), np.random.default_rng(1)
    powers = (
        np.abs(Fading(channel, 50, random).gains(random.random(4000) * 100)) ** 2 / channel.powers
    )
    np.testing.assert_allclose(powers[:, 0], 1)
    np.testing.assert_allclose(powers[:, 1:].mean(axis=0), 1, atol=0.1)
    assert np.mean(powers[:, 1:] < 0.1) == pytest.approx(1 - np.exp(-0.1), rel=0.1)


def test_an_unknown_profile_is_refused_with_the_names():
    with pytest.raises(ValueError, match=r"profile must be none, EPA, .*; got 'urban'"):
        open_source(virtual(profile="urban"))
    with pytest.raises(ValueError, match=r"one of .*EPA.*; got 'URBAN'"):
        simulation.Radio(simulation.Air(RATE, FREQ), "a", profile="urban")
