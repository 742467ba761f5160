# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses
import re

import numpy as np
import pytest
import scipy.signal
from gnuradio import zczseq
from gnuradio.zczseq.recordings import Search, SigmfWriter, open_recording
from gnuradio.zczseq.recordings.searching.diagnosis import Diagnosis

from tests.recordings.support import BURSTS, RATE, noise, pair, signal


def findings(path, preamble, **options):
    search = Search(open_recording(path), preamble, **options)
    diagnosis = Diagnosis(search)
    assert list(search.run(diagnosis.watch)) == []
    return "\n".join(diagnosis.findings())


@pytest.fixture
def diagnose(tmp_path, ds57):
    def diagnose(samples, datatype="cf32_le", rate=RATE, **options):
        path = pair(tmp_path / "a", samples, datatype, sample_rate=rate, num_channels=samples.ndim)
        return findings(path, ds57, **options)

    return diagnose


def offset_in(text):
    return float(re.search(r"offset of (\S+) Hz", text)[1])


def test_swapped_i_and_q(diagnose, ds57):
    samples = signal(ds57)
    assert diagnose(samples.imag + 1j * samples.real).endswith("swapped; try swap_iq=True")
    assert diagnose(samples, swap_iq=True).endswith("try swap_iq=False")


@pytest.mark.parametrize(("cfo", "setting"), [(-8e3, "max_cfo=10000"), (333.5e3, "shift=333")])
def test_a_larger_carrier_offset(diagnose, ds57, cfo, setting):
    text = diagnose(signal(ds57, cfo=cfo, energy_db=28))  # stronger bursts are found even there
    assert offset_in(text) == pytest.approx(cfo, abs=100)
    assert f"try {setting}" in text


def test_a_signal_far_off_centre_beside_dc(diagnose, ds57):
    samples = scipy.signal.resample(signal(ds57), 120_000)
    samples = samples * np.exp(-2j * np.pi * 0.31 * np.arange(120_000)) + 0.5
    text = diagnose(samples, rate=10 * RATE, design_rate=RATE)
    assert float(text.split("try shift=")[1]) == pytest.approx(-6.2e6, abs=50)
    assert "other side" in diagnose(samples, rate=10 * RATE, design_rate=RATE, shift=6.2e6)


def test_a_burst_deep_in_a_long_recording(diagnose, ds57):
    samples = noise(2_000_000)
    samples[6 * 2**18 - 5000 :][:12_000] = signal(ds57, [(2, 4000)]).conj()
    assert f"index 2, start {6 * 2**18 - 1000}" in diagnose(samples)


def test_another_channel_rate_or_sequence(diagnose, ds57):
    samples = signal(ds57)
    assert diagnose(np.c_[noise(12_000), samples], channels=[0]).endswith("try channels=[1]")
    assert diagnose(samples, design_rate=RATE / 2).endswith("try design_rate=2000000")
    assert diagnose(samples, indices=[1]).endswith("try another `indices`")


def test_a_burst_between_the_slots(diagnose, ds57):
    text = diagnose(signal(ds57, [(1, 7500)]), slot_period=5000)
    assert text.endswith("try slot_offset=2500")


def test_the_recordings_own_design(tmp_path, ds57):
    with SigmfWriter(tmp_path / "a", samp_rate=RATE, preamble=ds57) as writer:
        writer.write(signal(ds57))
    assert "leaving `preamble` out" in findings(tmp_path / "a", zczseq.preset("ds133"))


@pytest.mark.parametrize(
    ("samples", "datatype", "message"),
    [
        (noise(9000, rms=1), "ci16_le", r"\d\d\.\d% of the values .* clipping"),
        (noise(9000).view("f4").clip(-0.2, 0.2).view("c8"), "cf32_le", "±0.2, .* clipping"),
        (noise(9000, rms=0.003), "cu8", "raise the gain"),
        (0 * noise(9000), "cf32_le", "all zero"),
        (np.r_[noise(9000), [np.nan] * 7], "cf32_le", "7 of the 9,007 samples are NaN"),
        (noise(100), "cf32_le", "has 100 samples, and a burst takes 1,952"),
        (noise(1), "cf32_le", "has 1 sample,"),
        (noise(0), "cf32_le", "has 0 samples"),
    ],
)
def test_levels(diagnose, samples, datatype, message):
    assert re.search(message, diagnose(samples, datatype))


def test_plain_noise_gets_no_false_lead(diagnose):
    assert re.fullmatch("swapping I and Q .* found nothing; check [^\n]*", diagnose(noise(30_000)))


def test_antennas_that_were_searched_are_not_advised(diagnose, ds57):
    samples = np.c_[np.zeros(12_000), signal(ds57, [(1, 7500)])]
    text = diagnose(samples, slot_period=5000)
    assert re.fullmatch(r"there is a burst \(.*\) outside the slots; try slot_offset=2500", text)


def second_thoughts(search, detections=None):
    """Return the findings on a search that finds something, or is said to find `detections`."""
    diagnosis = Diagnosis(search)
    own = list(search.run(diagnosis.watch))
    assert detections or own
    for found in detections or own:
        diagnosis.note(found)
    return "\n".join(diagnosis.findings())


@pytest.fixture
def search_of(tmp_path, ds57):
    return lambda samples, **options: Search(
        open_recording(pair(tmp_path / "a", samples)), ds57, **options
    )


@pytest.mark.parametrize("plain", [0, 1])
def test_ambiguous_detections_do_not_hide_swapped_i_and_q(search_of, ds57, plain):
    strangers = [
        dataclasses.replace(found, score=0.7, ambiguous=k >= plain)
        for k, found in enumerate(search_of(signal(ds57)))
    ]
    text = second_thoughts(search_of(signal(ds57, energy_db=42).conj()), strangers)
    assert re.fullmatch("these detections may be false: .* swapped; try swap_iq=True", text)


@pytest.mark.parametrize(
    ("swap", "cfo", "advice"),
    [(True, 0, "swapped; try swap_iq=True"), (False, 8e3, "Hz; try max_cfo=10000")],
)
def test_a_burst_that_its_slot_rejects(diagnose, ds57, swap, cfo, advice):
    samples = signal(ds57, [(3, 1000)], energy_db=42, cfo=cfo)
    text = diagnose(samples.conj() if swap else samples, slot_period=5000, slot_offset=1000)
    assert re.fullmatch(f"there is a burst .*{advice}", text)


def test_a_misplaced_burst_that_shows_as_weak_users(search_of, ds57):
    search = search_of(signal(ds57, [(3, 1300)], energy_db=42), slot_period=5000, slot_offset=1000)
    advice = "outside the slots; try slot_offset=1300"
    assert re.fullmatch(f"these detections may be false: .*{advice}", second_thoughts(search))


@pytest.mark.parametrize(("cfo", "setting"), [(-8e3, "max_cfo=10000"), (333.5e3, "shift=333")])
def test_strong_bursts_at_a_larger_offset_get_the_same_advice(search_of, ds57, cfo, setting):
    search = search_of(signal(ds57, cfo=cfo))
    diagnosis = Diagnosis(search)
    for found in search.run(diagnosis.watch):
        diagnosis.note(found)
    (text,) = diagnosis.findings()
    assert offset_in(text) == pytest.approx(cfo, abs=100)
    assert f"try {setting}" in text


def test_a_burst_beyond_the_search_warns_of_others(search_of, ds57):
    search = search_of(signal(ds57))
    far = [dataclasses.replace(found, cfo=-8e3) for found in search]
    assert second_thoughts(search, far).endswith("others may be missing; try max_cfo=10000")
    assert second_thoughts(dataclasses.replace(search, max_cfo=8e3), far) == ""


@pytest.mark.parametrize("energy_db", [20, 36, 60])
@pytest.mark.parametrize("slots", [{}, {"slot_period": 5000, "slot_offset": 500}])
@pytest.mark.parametrize("bursts", [BURSTS[:1], [(k, 500 + 2 * k) for k in range(3)]])
def test_true_detections_get_no_advice(search_of, ds57, energy_db, slots, bursts):
    assert second_thoughts(search_of(signal(ds57, bursts, energy_db=energy_db), **slots)) == ""
