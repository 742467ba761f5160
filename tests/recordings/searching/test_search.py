# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses
import tracemalloc

import numpy as np
import pytest
import scipy.signal
from gnuradio import zczseq
from gnuradio.zczseq.recordings import Search, SigmfWriter, open_recording
from gnuradio.zczseq.recordings.searching.diagnosis import Diagnosis
from gnuradio.zczseq.recordings.searching.envelope import Envelope

from tests.recordings import support
from tests.recordings.support import BURSTS, RATE, assert_found, noise, pair, signal

pytestmark = pytest.mark.filterwarnings("error")

NOON, NOON_SECONDS = "2024-05-01T12:00:00.000000000Z", 1714564800


def opened(tmp_path, samples, **options):
    return open_recording(pair(tmp_path / "a", samples, **options))


def off_centre(samples, factor, cycles=0.0):
    """Resample with SciPy, and move up by `cycles` per new sample."""
    fast = scipy.signal.resample(samples, round(len(samples) * factor))
    return fast * np.exp(2j * np.pi * cycles * np.arange(len(fast)))


@pytest.mark.parametrize(("factor", "shift"), [(10, 6.3e6), (10, -8.5e6), (2.048, 1e6), (0.75, 0)])
def test_another_rate_off_centre_gives_starts_in_the_files_samples(tmp_path, ds57, factor, shift):
    rate = factor * RATE
    samples = off_centre(signal(ds57, cfo=200), factor, shift / rate)
    found = list(
        Search(opened(tmp_path, samples, sample_rate=rate), ds57, design_rate=RATE, shift=shift)
    )
    assert_found(found, [(index, factor * start) for index, start in BURSTS], within=0.05 * factor)
    assert [one.cfo for one in found] == pytest.approx([200] * 3, abs=30)


def test_a_strong_neighbour_does_not_fold_onto_the_burst(tmp_path, ds57):
    samples = off_centre(signal(ds57, energy_db=22), 10, 0.2)
    samples += off_centre(noise(12_000, rms=30, seed=2), 10, 0.31)
    design = dataclasses.replace(ds57, samp_rate=RATE)
    found = Search(opened(tmp_path, samples, sample_rate=10 * RATE), design, shift=2 * RATE)
    assert_found(found, [(index, 10 * start) for index, start in BURSTS], within=3)


def test_an_echo_is_timed_in_the_files_samples(tmp_path, ds57):
    samples = off_centre(signal(ds57, [(2, 1000), (2, 1012)]), 4)
    (found,) = Search(opened(tmp_path, samples, sample_rate=4 * RATE), ds57, design_rate=RATE)
    assert [delay for delay, _ in found.paths] == pytest.approx([0, 48], abs=0.5)


def test_a_burst_across_two_chunks_or_adjoining_captures_is_whole(tmp_path, ds57):
    bursts = [(1, 5000), (5, 2**18 + 6000 - 900)]
    captures = [{"core:sample_start": 0}, {"core:sample_start": 6000}]
    found = list(Search(opened(tmp_path, signal(ds57, bursts, 280_000), captures=captures), ds57))
    assert_found(found, bursts)
    assert not any(one.truncated for one in found)


@pytest.mark.parametrize("factor", [1, 2.5])
def test_each_burst_takes_its_time_from_its_capture(tmp_path, ds57, factor):
    captures = [
        {"core:sample_start": 0, "core:datetime": NOON},
        {"core:sample_start": int(7001 * factor), "core:datetime": NOON.replace(":00.0", ":03.5")},
    ]
    samples = off_centre(signal(ds57), factor)
    recording = opened(tmp_path, samples, captures=captures, sample_rate=factor * RATE)
    found = list(Search(recording, ds57, design_rate=RATE))
    assert_found(found, [(index, factor * start) for index, start in BURSTS], within=0.2)
    times = [one.time[0] - NOON_SECONDS + one.time[1] for one in found]
    expected = [500 / RATE, 4000.25 / RATE, 3.5 + (9100.5 - 7001) / RATE]
    assert times == pytest.approx(expected, abs=0.3 / RATE)


def test_a_burst_that_an_overflow_cuts_is_reported_once(tmp_path, ds57):
    samples = np.delete(signal(ds57, [(4, 3000)], energy_db=45), np.s_[3900:4100])
    captures = [
        {"core:sample_start": 0, "core:global_index": 0},
        {"core:sample_start": 3900, "core:global_index": 4100},
    ]
    found = list(Search(opened(tmp_path, samples, captures=captures), ds57))
    assert_found(found, [(4, 3000)])
    assert found[0].truncated


@pytest.mark.parametrize("factor", [1, 2.5])
def test_slots_keep_their_numbers_and_places_after_an_overflow(tmp_path, ds57, factor):
    samples = off_centre(signal(ds57, [(2, 505), (6, 12_510)], 16_000), factor)
    cut, resumed = int(3000 * factor), int(8200 * factor)
    captures = [
        {"core:sample_start": 0, "core:global_index": 0},
        {"core:sample_start": cut, "core:global_index": resumed},
    ]
    kept = np.delete(samples, np.s_[cut:resumed])
    recording = opened(tmp_path, kept, captures=captures, sample_rate=factor * RATE)
    slots = {"slot_period": 4000 * factor, "slot_offset": 500 * factor}
    found = list(Search(recording, ds57, design_rate=RATE, **slots))
    assert_found(found, [(2, 505 * factor), (6, 7310 * factor)], within=0.2)
    assert [one.slot for one in found] == [0, 3]


def test_channels_are_searched_singly_or_as_antennas(tmp_path, ds57):
    rows = np.array([signal(ds57, [(1, 500)]), signal(ds57, [(5, 510)], seed=2)])
    recording = opened(tmp_path, rows.T, num_channels=2)
    with pytest.warns(UserWarning, match="channel 0 of 2.*`channels`"):
        assert_found(Search(recording, ds57), [(1, 500)])
    assert_found(Search(recording, ds57, channels=[1]), [(5, 510)])
    first, second = Search(recording, ds57, slot_period=12_000, slot_offset=500)
    peaks = [divmod(np.abs(one.response).argmax(), 16) for one in (first, second)]
    assert peaks == [(0, 0), (1, 5)]


@pytest.mark.parametrize("factor", [1, 2.5])
def test_named_channels_are_combined_without_slots(tmp_path, ds57, factor):
    rows = [off_centre(signal(ds57, energy_db=12, seed=seed), factor) for seed in range(6)]
    recording = opened(tmp_path, np.transpose(rows), num_channels=6, sample_rate=factor * RATE)
    assert not list(Search(recording, ds57, design_rate=RATE, channels=[0]))
    found = list(Search(recording, ds57, design_rate=RATE, channels=range(6)))
    assert_found(found, [(index, factor * start) for index, start in BURSTS], within=factor)
    assert found[0].frequency_response.shape == (6, ds57.bins.size)


def test_each_user_of_a_slot_has_its_own_offset(tmp_path, ds57):
    samples = signal(ds57, [(1, 503)], cfo=2500) + signal(ds57, [(6, 511)], cfo=-1800, seed=2)
    slots = {"slot_period": 12_000, "slot_offset": 500}
    found = list(Search(opened(tmp_path, samples), ds57, max_cfo=3e3, **slots))
    assert_found(found, [(1, 503), (6, 511)])
    assert [one.cfo for one in found] == pytest.approx([2500, -1800], abs=50)


@pytest.mark.parametrize("slots", [{}, {"slot_period": 6000, "slot_offset": 500}])
def test_diagnoses_add_up_over_the_captures_of_the_latest_run(tmp_path, ds57, slots):
    samples = signal(ds57, [(3, 500), (3, 6500)], energy_db=42).conj()
    captures = [
        {"core:sample_start": 0, "core:global_index": 0},
        {"core:sample_start": 6000, "core:global_index": 12_000},
    ]
    search = Search(opened(tmp_path, samples, captures=captures), ds57, **slots)
    assert search.diagnoses == {}
    for _ in range(2):
        assert not list(search)
        assert search.diagnoses["swapped"].startswith("2 bursts had")


def test_a_header_of_six_bytes_moves_no_start(tmp_path, ds57):
    captures = [{"core:sample_start": 0, "core:header_bytes": 6}]
    meta = pair(tmp_path / "a", signal(ds57), captures=captures)
    data = meta.with_suffix(".sigmf-data")
    data.write_bytes(b"header" + data.read_bytes())
    assert_found(Search(open_recording(meta), ds57))


def test_a_recording_gives_its_design_its_rate_and_its_offset_range(tmp_path, ds57):
    design = dataclasses.replace(ds57, samp_rate=5e6)  # but played at another rate
    with SigmfWriter(tmp_path / "a", samp_rate=RATE, preamble=design, max_cfo=9e3) as writer:
        writer.write(signal(ds57, cfo=7.3e3))
    support.validated(writer.meta_path)
    recording = open_recording(tmp_path / "a")
    assert_found(Search(recording))
    assert_found(Search(recording, design))
    assert Search(recording, max_cfo=0).searched_cfo == 0


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
def test_a_file_and_an_array_agree_at_any_scale(tmp_path, ds57, scale):
    expected = zczseq.detect(signal(ds57), ds57)
    found = list(Search(opened(tmp_path, scale * signal(ds57)), ds57))
    assert_found(found, [(one.index, one.start) for one in expected], within=1e-3)
    assert [one.score for one in found] == pytest.approx([one.score for one in expected], abs=1e-3)


@pytest.mark.parametrize("design_rate", [RATE, RATE / 10])
def test_memory_does_not_grow_with_the_file(tmp_path, ds57, design_rate):
    def peak_bytes(count):
        recording = opened(tmp_path, np.resize(noise(100_000), count), datatype="ci8")
        search = Search(recording, ds57, design_rate=design_rate)
        watchers = Diagnosis(search), Envelope()
        tracemalloc.start()
        try:
            assert not list(search.run(lambda *chunk: [one.watch(*chunk) for one in watchers]))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(10**7) < peak_bytes(2_500_000) + 8e6  # the difference holds 60 MB
