# SPDX-License-Identifier: GPL-3.0-or-later
"""Setting up a radio. What the virtual one cannot show is mocked."""

import time
from unittest import mock

import pytest
from gnuradio import uhd
from gnuradio.zczseq.radio import errors
from gnuradio.zczseq.radio.device import Tuning, open_radio

from tests.radio.support import open_source, virtual

TUNING = Tuning(915e6, 1e6)


@pytest.fixture
def mocked(monkeypatch):
    """The source that the next `open_radio` gets: a virtual one whose methods can be replaced."""
    real = open_source(virtual())
    source = mock.Mock(wraps=real)
    monkeypatch.setattr(uhd, "usrp_source", lambda *_: source)
    monkeypatch.setattr(errors, "LOCK_TIMEOUT", 0.05)
    return source


def test_settings_reach_both_directions_and_the_clock_keeps_unix_time():
    began = time.time()
    sink, source = open_radio(
        virtual(),
        transmit=Tuning(2.45e9, 5e6, gain=10.2, lo_offset=4e6),
        receive=Tuning(433e6, 2e6, antenna="TX/RX"),
        clock_source="external",
    )
    assert str(sink).endswith(": 2450 MHz, 5 MS/s, gain 10 dB, antenna TX/RX")
    assert str(source).endswith(": 433 MHz, 2 MS/s, gain 0 dB, antenna TX/RX")
    assert sink.block.get_clock_source(0) == "external"
    assert began <= source.now() <= time.time()


def test_the_gain_starts_at_its_minimum_wherever_it_was_left(mocked):
    mocked.set_gain(40, 0)
    (port,) = open_radio(virtual(), receive=TUNING)
    assert port.block.get_gain(0) == 0


def test_the_lo_offset_goes_into_the_tune_request(mocked):
    open_radio(virtual(), receive=Tuning(915e6, 1e6, lo_offset=3e6))
    request = mocked.set_center_freq.call_args.args[0]
    assert (request.target_freq, request.rf_freq) == (915e6, 918e6)


def test_a_rate_that_the_radio_changed_is_used_and_announced(mocked):
    """EttusResearch/uhd#486"""
    mocked.get_samp_rate.return_value = 1.01e6
    with pytest.warns(UserWarning, match=r"set 1\.01 MS/s, not 1;"):
        (port,) = open_radio(virtual(), receive=TUNING)
    assert port.rate == 1.01e6


def test_a_rate_that_the_driver_refuses_is_one_line(mocked):
    mocked.set_samp_rate.side_effect = RuntimeError("ValueError: too fast\n  for the clock")
    with pytest.raises(ValueError, match=r"cannot do 1 MS/s: .*too fast for the clock"):
        open_radio(virtual(), receive=TUNING)


@pytest.mark.parametrize(
    ("method", "options", "complaint"),
    [
        ("get_sensor", {}, "LO does not lock"),
        ("get_mboard_sensor", {"clock_source": "external"}, "lock to the external clock"),
        ("get_time_last_pps", {"time_source": "external"}, "no PPS"),
    ],
)
def test_a_missing_reference_is_named(mocked, method, options, complaint):
    getattr(mocked, method).return_value = mock.Mock(to_bool=bool, get_real_secs=float)
    with pytest.raises(OSError, match=complaint):
        open_radio(virtual(), receive=TUNING, **options)
