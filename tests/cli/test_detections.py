# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import dataclasses
import json

from gnuradio.zczseq import Detection, SlotDetection
from gnuradio.zczseq.cli.printing._detections import DetectionPrinter

FOUND = Detection(
    3, 0, 100.25, -0.01, 0.1j, 12.0, 0.9, True, False, ((0.0, 0.1j),), (1_700_000_000, 1e-9)
)
FOUND = dataclasses.replace(FOUND, frequency_response=[[0.1j, 0.1j]])
IN_SLOT = SlotDetection(**dataclasses.asdict(FOUND), slot=7, response=[[1, 2j]])


def test_json_is_keyed_by_the_field_names(capsys):
    DetectionPrinter("json").print([FOUND, IN_SLOT])
    plain, slotted = map(json.loads, capsys.readouterr().out.splitlines())
    names = [field.name for field in dataclasses.fields(Detection)]
    assert [*plain, "frequency_response"] == names
    assert (plain["gain"], plain["paths"]) == ([0, 0.1], [[0, [0, 0.1]]])
    assert slotted == plain | {"slot": 7, "response": [[[1, 0], [0, 2]]]}


def test_csv_keeps_nanoseconds(capsys):
    DetectionPrinter("csv", slotted=True).print([IN_SLOT])
    (row,) = csv.DictReader(capsys.readouterr().out.splitlines())
    assert (row["slot"], row["start"], row["gain_imag"]) == ("7", "100.25", "0.1")
    assert row["time"] == "1700000000.000000001000"


def test_the_table_has_one_header(capsys):
    printer = DetectionPrinter("table", 1e6)
    for batch in [], [FOUND], [FOUND]:
        printer.print(batch)
    header, *rows = capsys.readouterr().out.splitlines()
    assert "cfo (Hz)" in header
    expected = "100.25 1700000000.000000001 3 0.0 -20.0 12.0 0.900 1 ambiguous"
    assert [" ".join(row.split()) for row in rows] == [expected] * 2
    assert printer.count == 2
