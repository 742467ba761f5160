# SPDX-License-Identifier: GPL-3.0-or-later
import json
from pathlib import Path

import pytest
from gnuradio.zczseq.cli import main
from matplotlib.image import imread, imsave


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def files():
    return sorted(path.name for path in Path().iterdir())


def test_runs_twice_and_leaves_one_picture(capsys):
    for _ in range(2):
        assert main(["demo"]) == 0
        out, err = capsys.readouterr()
        assert "Found 8 of 8 bursts, and nothing else." in out
        assert "-0.0\n" not in out
        assert err == "The picture is in zczseq-demo.png\n"
    assert files() == ["zczseq-demo.png"]


def test_steps_aside_for_files_of_the_user():
    Path("zczseq-demo.png").write_text("mine")
    assert main(["demo"]) == 0
    pixels = imread("zczseq-demo-2.png")
    pixels[0, 0, 1] = 0
    imsave("zczseq-demo-2.png", pixels)
    drawn_on = Path("zczseq-demo-2.png").read_bytes()
    assert main(["demo"]) == 0
    assert Path("zczseq-demo.png").read_text() == "mine"
    assert Path("zczseq-demo-2.png").read_bytes() == drawn_on
    assert len(files()) == 3


def test_a_named_picture_is_replaced_only_by_force(capsys):
    Path("a.svg").write_text("mine")
    assert main(["demo", "-o", "a.svg"]) == 2
    assert Path("a.svg").read_text() == "mine"
    assert main(["demo", "-o", "a.svg", "--force", "--json"]) == 0
    assert "<svg" in Path("a.svg").read_text()
    rows = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert sorted(row["sent"]["index"] for row in rows) == list(range(8))
    assert all(row["sent"]["index"] == row["found"]["index"] for row in rows)


def test_fails_when_bursts_are_missed(capsys):
    assert main(["demo", "--snr", "-40"]) == 1
    assert "Found 0 of 8" in capsys.readouterr().out
