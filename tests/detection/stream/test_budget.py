# SPDX-License-Identifier: GPL-3.0-or-later
"""Clutter costs bounded work, and neither passes for a burst nor hides the next one."""

import functools

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.detection import receiver

from tests.detection import busy

LENGTHS = 200
COSTLY = ["I and Q swapped, 30 dB", "another root", "halves of bursts", "a chirp"]


@functools.cache
def clutter(name):
    return dict(busy.clutter(zczseq.preset(name), LENGTHS))


def run(preamble, samples, chunks=1):
    detector = zczseq.StreamDetector(preamble, samp_rate=preamble.fft_len, max_cfo=3.6)
    found = [each for chunk in np.array_split(samples, chunks) for each in detector.process(chunk)]
    return found + detector.flush(), detector


@pytest.fixture
def examined(monkeypatch):
    guesses, examine = [], receiver.Receiver.examine

    def counted(self, guess, *arguments, **options):
        guesses.append(guess)
        return examine(self, guess, *arguments, **options)

    monkeypatch.setattr(receiver.Receiver, "examine", counted)
    return guesses


@pytest.mark.parametrize("name", COSTLY)
def test_clutter_is_shed_and_a_fading_burst_after_it_is_found(ds57, examined, name):
    burst, sent = busy.bursts(ds57, 1, 1, profile=("ETU", 5e6))
    found, detector = run(ds57, np.r_[clutter("ds57")[name], burst[0]])
    assert [each.index for each in found if not each.ambiguous] == sent
    assert detector.shed > LENGTHS / 2
    assert len(examined) < LENGTHS / 2


@pytest.mark.parametrize("name", ["I and Q swapped, 70 dB", "another root", "a chirp"])
def test_a_burst_with_no_shortcut_is_found_after_clutter(name):
    preamble = zczseq.preset("nru15-0")
    burst, sent = busy.bursts(preamble, 1, 1)
    samples = np.r_[clutter("nru15-0")[name], burst[0]]
    last = run(preamble, samples)[0][-1]
    assert (last.index, last.start) == (sent[0], pytest.approx(samples.size - 6448, abs=1))


def test_chunks_do_not_change_what_is_shed(ds57):
    samples = np.concatenate([clutter("ds57")[name][: 40 * ds57.burst_len] for name in COSTLY])
    (found, whole), (again, chunked) = run(ds57, samples), run(ds57, samples, 997)
    assert (again, chunked.shed, chunked.diagnoses) == (found, whole.shed, whole.diagnoses)


@pytest.mark.parametrize("number", [0, 1, 2, 4])
def test_costly_bursts_are_all_found_with_confidence(ds57, number):
    _, (samples, sent) = list(busy.costly_bursts(ds57, 14))[number]
    found, detector = run(ds57, samples[0])
    assert sorted(each.index for each in found if not each.ambiguous) == sorted(sent)
    assert detector.shed == 0


def test_a_sender_that_keys_up_late_is_no_clutter(ds57):
    gain = np.arange(ds57.burst_len) > ds57.burst_len / 8
    samples, sent = busy.bursts(ds57, 60, 3, energy_db=35, gain=gain)
    found, detector = run(ds57, samples[0])
    assert ([each.index for each in found], detector.shed) == (sent, 0)


@pytest.mark.parametrize("name", ["I and Q swapped, 30 dB", "a sample rate 1 % off"])
def test_long_clutter_gives_no_confident_event(ds57, name):
    samples = next(each for kind, each in busy.clutter(ds57, 2000) if kind == name)
    assert [found for found in run(ds57, samples)[0] if not found.ambiguous] == []
