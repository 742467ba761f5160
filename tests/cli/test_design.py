# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.cli import main

SMALL = "--subband-size 7 --subbands 3 --users 3"


@pytest.fixture
def design(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda words: main(["design", "-o", "d.json", *words.split()])


def test_from_requirements(design, capsys):
    assert design("--users 6 --rate 5M --delay-spread 3us --keep-free +200k:+300kHz --seed 2") == 0
    out, err = capsys.readouterr()
    assert zczseq.load("d.json") == zczseq.design.from_requirements(
        6, 5e6, delay_spread=3e-6, keep_free=[(200e3, 300e3)], seed=2
    )
    assert "200 kHz to 300 kHz" in out
    assert "searching" in err
    assert "searching" not in out


def test_lte_synchronisation_from_parameters(design, capsys):
    words = "--subband-size 1 --subbands 63 --offsets 0 --root 29 --fft-len 128 --cp-len 9 --json"
    assert design(words) == 0
    sequence_set = zczseq.SequenceSet(zczseq.Interlace(1, 63, [0]), zczseq.zadoff_chu(63, 29))
    assert zczseq.load("d.json") == zczseq.Preamble(sequence_set, 128, 9)
    assert json.loads(capsys.readouterr().out)["zaz"] == 62


def test_ranges_may_be_negative_listed_and_repeated(design):
    ranges = "--keep-free -40k:-30k,50k:51k --keep-free 60k:61k --free-bins -1:1,45"
    assert design(f"{SMALL} --rate 128k --fft-len 128 {ranges}") == 0
    assert zczseq.load("d.json").free_bins == ((-40, -30), (50, 51), (60, 61), (-1, 1), (45, 45))


def test_a_users_own_sequences(design):
    long, short = np.exp(1j * np.arange(6)), np.array([[1, 1j], [1, -1j]])
    np.save("long.npy", long)
    np.save("short.npy", short)
    assert (
        design("--subband-size 5 --subbands 3 --offsets 1:2 --long long.npy --short short.npy") == 0
    )
    expected = zczseq.SequenceSet(zczseq.Interlace(5, 3, [1, 2]), long, short)
    assert zczseq.load("d.json").sequence_set == expected


def test_a_file_is_replaced_only_by_force(design, tmp_path, capsys):
    (tmp_path / "d.json").write_text("mine")
    assert design(SMALL) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert (tmp_path / "d.json").read_text() == "mine"
    assert design(f"{SMALL} --force") == 0
    assert zczseq.load("d.json").size == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "give --users and --rate"),
        ("--users 6", "give --users and --rate"),
        ("--users 6 --rate 5M --cp-len 9", "--cp-len can be set only together with"),
        ("--subbands 6 --users 3", "give both --subband-size and --subbands"),
        (f"{SMALL} --delay-spread 3us", "nothing for --delay-spread to choose"),
        ("--users 6 --rate 5M --keep-free 200k", "is not LOW:HIGH"),
        ("--users 6 --rate 5M --keep-free 200k-300k", "is not LOW:HIGH"),
        ("--users 6 --rate 5M --free-bins 1:2:3", "is not a list of bins"),
        ("--users 6 --rate 5M --delay-spread 3", "delay spread is too long"),
        ("--users 8 --rate 1M --max-duration 5us", "the nearest that works is a duration of"),
        (f"{SMALL} --long frank", "long must be one of"),
        (f"{SMALL} --short missing.npy", "missing.npy: No such file"),
        (f"{SMALL} --short empty.npy", "empty.npy is not an array"),
        (f"{SMALL} --plot d.txt", "must end in .png"),
        (f"{SMALL} -o d.png --plot d.png", "would replace the design"),
        (f"{SMALL} -o nowhere/d.json", "nowhere does not exist"),
        (f"{SMALL} -o -", "a design goes to a file"),
    ],
)
def test_a_mistake_gives_one_line_and_no_file(design, tmp_path, capsys, words, message):
    (tmp_path / "empty.npy").touch()
    assert design(words) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
    assert [path.name for path in tmp_path.iterdir()] == ["empty.npy"]
