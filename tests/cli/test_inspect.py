# SPDX-License-Identifier: GPL-3.0-or-later
import json

import matplotlib.image
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.cli import main


def test_the_report_with_a_rate(capsys):
    assert main(["inspect", "ds57", "--rate", "10 MHz"]) == 0
    out, err = capsys.readouterr()
    assert "15 chips = 30 samples = 3 µs = 899.4 m" in out
    assert "auto 15, cross 15, bound 113" in out
    assert "0.331 of the peak" in out
    assert "5.482 kHz apart" in out
    assert not err


def test_without_a_rate_there_are_no_units(capsys):
    assert main(["inspect", "ds57"]) == 0
    assert not {"µs", "m", "kHz", "MHz"} & set(capsys.readouterr().out.split())


def test_warnings_go_to_standard_error_and_json_stays_strict(tmp_path, capsys):
    preamble = zczseq.Preamble(zczseq.SequenceSet(zczseq.Interlace(1, 63, [0])), 128, 9)
    zczseq.save(preamble, tmp_path / "d.json")
    assert main(["inspect", str(tmp_path / "d.json"), "--json"]) == 0
    out, err = capsys.readouterr()
    fields = json.loads(out, parse_constant=pytest.fail)
    assert (fields["fft_len"], fields["zaz"], fields["delay_leakage_db"]) == (128, 62, None)
    assert err.splitlines() == [f"gr-zczseq: warning: {text}" for text in fields["warnings"]]
    assert "on DC" in err
    assert "shorter than the zone" in err


def test_a_picture_is_replaced_only_by_force(tmp_path):
    picture = tmp_path / "ds57.png"
    picture.write_text("mine")
    assert main(["inspect", "ds57", "--plot", str(picture)]) == 2
    assert picture.read_text() == "mine"
    assert main(["inspect", "ds57", "--plot", str(picture), "--force"]) == 0
    assert matplotlib.image.imread(picture).std() > 0.1


@pytest.mark.parametrize(
    ("words", "message"),
    [(["ds58"], "neither a design file nor a preset"), (["ds57", "--rate", "0"], "above 0")],
)
def test_a_mistake_gives_one_line(capsys, words, message):
    assert main(["inspect", *words]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_free_range_that_is_no_quieter_than_the_band_is_reported_so(tmp_path, capsys):
    sequence_set = zczseq.SequenceSet(zczseq.Interlace(7, 6, [1, 2, 4]))
    preamble = zczseq.Preamble(sequence_set, 84, 10, samp_rate=84e3, free_bins=[(1.5, 1.5)])
    zczseq.save(preamble, tmp_path / "d.json")
    assert main(["inspect", str(tmp_path / "d.json")]) == 0
    out, err = capsys.readouterr()
    depth = zczseq.analyze(preamble).free_depth_db[0]
    assert f"kept free        1.5 kHz (bin 1.5): a burst is {-depth:.1f} dB up there" in out
    assert "main lobe spills" in err
