# SPDX-License-Identifier: GPL-3.0-or-later
import signal
import subprocess
import time

import numpy as np
import pytest
from gnuradio import zczseq
from scipy.io import wavfile

from tests.cli.support import COMMAND, runner
from tests.recordings.support import assert_found, validated


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    return runner(capsys, monkeypatch, tmp_path)


def test_the_samples_are_the_waveforms_at_one_scale(run, ds57):
    sent = run("generate ds57 -o a.cf32 --index 6,1 --count 3 --period 2500 --offset 40 --json")
    assert_found(sent.rows, [(6, 40), (1, 2540), (6, 5040)], within=0)
    expected = np.zeros(7540, complex)
    for row in sent.rows:
        expected[int(row["start"]) :][: ds57.burst_len] = ds57.waveform(row["index"])
    crest = max(np.abs(ds57.waveform(index)).max() for index in range(8))
    assert np.allclose(np.fromfile("a.cf32", np.complex64), 0.7 / crest * expected, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("a.sc16", lambda name: np.fromfile(name, "<i2") / 2**15),
        ("a.CS8", lambda name: np.fromfile(name, "i1") / 2**7),
        ("a.cu8", lambda name: np.fromfile(name, "u1") / 2**7 - 1),
        ("a.wav", lambda name: wavfile.read(name)[1].ravel() / 2**15),
        ("a.npy", lambda name: np.load(name).view(np.float32)),
        ("a", lambda name: validated(name).read_samples().view(np.float32)),
        ("a.sigmf", lambda name: validated(name).read_samples().view(np.float32)),
    ],
)
def test_other_programs_read_each_format(run, name, read):
    for output in "plain.cf32", name:
        assert run("generate ds57 --rate 2M --snr 10 -o", output).status == 0
    assert np.abs(read(name) - np.fromfile("plain.cf32", np.float32)).max() <= 2**-8


@pytest.mark.parametrize("options", ["", "--rate 2M", "--rate 5M --design-rate 2M --period 3ms"])
@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf"])
def test_sigmf_explains_itself(run, name, options):
    rows = run(f"generate ds57 --json {options} -o", name).rows
    sent = [(row["index"], row["start"]) for row in rows]
    assert_found(run("detect --json", name).rows, sent)
    labels = [(a["core:label"], a["core:sample_start"]) for a in validated(name).get_annotations()]
    assert labels == [(f"ZCZ {index}", round(start)) for index, start in sent]


def test_noise_and_offset_are_as_asked(run, ds57):
    run("generate ds57 -o a.cf32 --rate 2M --snr -3 --cfo -1.5k --count 40")
    samples = np.fromfile("a.cf32", np.complex64)
    found = zczseq.detect(samples, ds57, samp_rate=2e6, max_cfo=2e3)
    assert len(found) == 40
    assert np.mean([one.cfo for one in found]) == pytest.approx(-1500, abs=10)
    with_burst, without = np.mean(np.abs(samples.reshape(40, 2, -1)) ** 2, axis=(0, 2))
    assert 10 * np.log10(with_burst / without - 1) == pytest.approx(-3, abs=0.2)
    assert np.abs(samples).max() <= 0.7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o a.bin", "--format"),
        ("-o a.cf32 --format ci16", "name it .ci16"),
        ("-o a.wav", "--rate"),
        ("-o a.npy --format ci8", "NumPy has no type"),
        ("-o a --index 8", "from 0 to 7"),
        ("-o a --period 100", "period must be"),
        ("-o a --period 1ms", "--rate"),
        ("-o a --cfo 1k", "--rate"),
        ("-o a --count 1e14", "are free"),
        ("-o - --json", "standard output"),
    ],
)
def test_a_mistake_leaves_no_file(run, tmp_path, options, message):
    assert message in run(f"generate ds57 {options}").complaint
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["a", "a.cf32", "a.sigmf"])
def test_no_file_is_overwritten_unasked(run, tmp_path, name):
    run("generate ds57 -o", name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "--force" in run("generate ds57 --count 1 -o", name).complaint
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    run("generate ds57 --count 1 --force -o", name)
    assert len(run("detect ds57 --json", name).rows) == 1


def test_standard_output_by_its_path_gets_samples_alone(ds57):
    data = subprocess.check_output([*COMMAND, "generate", "ds57", "--count=1", "-o", "/dev/stdout"])
    assert len(data) == 8 * 2 * ds57.burst_len


def test_a_peak_that_integers_cannot_hold_gets_a_warning(run):
    assert "lower --peak" in run("generate ds57 -o a.cs8 --peak 2").err
    assert run("generate ds57 -o a.cf32 --peak 2").err == ""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_no_scratch_file(tmp_path, number):
    line = [*COMMAND, "generate", "ds57", "--count=1e5", "--snr=0", "--format=ci8", "-o", "a"]
    # A shell's background jobs inherit an ignored SIGINT.
    with subprocess.Popen(
        line, cwd=tmp_path, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as process:
        while process.poll() is None and not any(p.stat().st_size for p in tmp_path.iterdir()):
            time.sleep(0.01)
        process.send_signal(number)
    assert (process.returncode, list(tmp_path.iterdir())) == (128 + number, [])
