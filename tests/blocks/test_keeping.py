# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that take detections as messages: the field, the logger and the display."""

import csv
import dataclasses
import json
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, zczseq
from gnuradio.zczseq.blocks.base import _pmt
from gnuradio.zczseq.blocks.base._fields import Fields
from gnuradio.zczseq.blocks.reporting._senders import Senders
from gnuradio.zczseq.detection.rows import as_json

from tests.blocks import support
from tests.blocks.scenes import EPOCH, scene, stamp

FOUND = zczseq.Detection(
    *(3, 0, 1000.25, -50.5, 0.5j, 12.5, 0.9),
    paths=((0.0, 0.5j), (7.5, 0.25 + 0j)),
    time=(EPOCH, 0.25),
    frequency_response=[[1j, 2]],
)
USER = zczseq.SlotDetection(1, 0, 4.0, 0.0, 1j, 9.0, 0.5, slot=4, response=[[0.5, 0, 1j]])


def as_pdu(message):
    return pmt.cons(message, pmt.init_c32vector(1, [1j]))


def feed(block, messages):
    """Have the block take the messages, and stop its flowgraph."""
    top = gr.top_block()
    top.msg_connect(zczseq.detection_field(), "out", block, "detections")
    with support.running(top):
        for message in messages:
            support.post(block, "detections", message)
        support.wait_until(lambda: block.gateway.empty_p(pmt.intern("detections")))


@pytest.mark.parametrize("found", [FOUND, USER])
def test_a_detection_is_read_back_whole(found):
    for message in (plain := _pmt.from_detection(found)), as_pdu(plain):
        again = Fields(message).detection()
        assert again == found
        np.testing.assert_array_equal(again.frequency_response, found.frequency_response)


def fields_in_flowgraph(preamble, block):
    samples = scene(preamble, [(4, 1000, 2j), (2, 4000, 0.5)])
    top, detector = gr.top_block(), zczseq.detector(preamble, passthrough=False)
    top.connect(support.source(samples, stamp(0, 0)), detector)
    top.msg_connect(detector, "detections", block, "detections")
    return top


@pytest.mark.parametrize(
    ("field", "options", "expected"),
    [
        ("index", {}, [("index", 4), ("index", 2)]),
        ("gain", {"indices": 4}, [("gain", pytest.approx(2j, abs=0.01))]),
        ("start", {"key": "at", "indices": [2]}, [("at", pytest.approx(4000, abs=0.01))]),
        ("time", {"indices": 4}, [("time", pytest.approx(EPOCH + 2e-4, abs=1e-6))]),
        ("slot", {}, []),
    ],
)
def test_a_field_reaches_the_stock_block_for_pairs(ds57, field, options, expected):
    block, got = zczseq.detection_field(field, **options), []
    top, to_variable = fields_in_flowgraph(ds57, block), blocks.msg_pair_to_var(got.append)
    store = blocks.message_debug()
    top.msg_connect(block, "out", to_variable, "inpair")
    top.msg_connect(block, "out", store, "store")
    support.run(top)
    keys = [str(pmt.car(store.get_message(n))) for n in range(store.num_messages())]
    assert list(zip(keys, got, strict=True)) == expected


@pytest.mark.parametrize(
    ("field", "expected"),
    [("index", [4, 2]), ("frequency_response", [2j] * 128 + [0.5] * 128)],
)
def test_a_field_reaches_the_stock_block_for_pdus(ds57, field, expected):
    block = zczseq.detection_field(field, pdu=True)
    kind, sink = {
        "index": (gr.types.float_t, blocks.vector_sink_f()),
        "frequency_response": (gr.types.complex_t, blocks.vector_sink_c()),
    }[field]
    top, to_stream = fields_in_flowgraph(ds57, block), pdu.pdu_to_tagged_stream(kind, "len")
    top.msg_connect(block, "out", to_stream, "pdus")
    top.connect(to_stream, sink)
    with support.running(top):
        support.wait_until(lambda: len(sink.data()) == len(expected))
    np.testing.assert_allclose(sink.data(), expected, atol=0.01)


def test_an_unknown_field_is_refused_with_the_known_ones():
    with pytest.raises(ValueError, match=r"field must be one of .*snr_db.*'snr'"):
        zczseq.detection_field("snr")


def test_json_lines_are_the_commands_and_a_second_run_adds_to_them(tmp_path, capfd):
    path = tmp_path / "log.jsonl"
    feed(zczseq.detection_logger(path), [_pmt.from_detection(FOUND), pmt.intern("junk")])
    feed(zczseq.detection_logger(path), [as_pdu(_pmt.from_detection(USER))])
    assert list(map(json.loads, path.read_text().splitlines())) == [as_json(FOUND), as_json(USER)]
    assert "no detection" in "".join(capfd.readouterr())


def test_a_csv_has_one_header_and_goes_on_after_half_a_line(tmp_path):
    path = tmp_path / "log.CSV"
    feed(zczseq.detection_logger(path), [_pmt.from_detection(FOUND)])
    path.write_text(path.read_text() + "7,0,12")
    feed(zczseq.detection_logger(str(path)), [_pmt.from_detection(USER)])
    first, half, last = csv.DictReader(path.read_text().splitlines())
    assert (first["cfo"], first["time"], first["slot"]) == ("-50.5", f"{EPOCH}.250000000000", "")
    assert json.loads(first["paths"]) == [[0, [0, 0.5]], [7.5, [0.25, 0]]]
    assert (half["index"], last["index"], last["slot"]) == ("7", "1", "4")


@pytest.mark.parametrize("name", ["link.json", "table.csv", "absent/log.csv", "log.txt"])
def test_a_file_that_is_no_log_is_refused_and_kept(tmp_path, ds57, name):
    zczseq.save(ds57, tmp_path / "link.json")
    (tmp_path / "table.csv").write_text("a,b\n")
    with pytest.raises(ValueError, match="path"):
        zczseq.detection_logger(tmp_path / name)
    assert zczseq.load(tmp_path / "link.json") == ds57


def test_a_log_can_be_read_while_it_grows_and_survives_a_kill(tmp_path):
    path = tmp_path / "log.jsonl"
    script = """
import sys
from gnuradio import gr, zczseq
top, preamble = gr.top_block(), zczseq.preset("ds57")
detector = zczseq.detector(preamble, passthrough=False)
top.connect(zczseq.preamble_source(preamble, range(8), period=5000), detector)
top.msg_connect(detector, "detections", zczseq.detection_logger(sys.argv[1]), "detections")
top.run()
"""
    with subprocess.Popen([sys.executable, "-c", script, path]) as process:
        try:
            support.wait_until(lambda: path.exists() and path.read_text().count("\n") > 50)
        finally:
            process.kill()
    rows = list(map(json.loads, path.read_text().splitlines()))
    assert [row["index"] for row in rows] == [n % 8 for n in range(len(rows))]


def test_the_display_shows_each_sender():
    support.qt_application()
    block = zczseq.detection_display()
    widget = block.widget()
    widget.show()
    weak = dataclasses.replace(FOUND, index=1, snr_db=-3.04, ambiguous=True)
    feed(block, [_pmt.from_detection(each) for each in (FOUND, weak, FOUND)])
    table = widget._table
    support.wait_until(lambda: table.rowCount() == 2 and table.item(1, 1).text() == "2")
    cells = [[table.item(row, column).text() for column in (0, 3, 4, 5)] for row in range(2)]
    assert cells == [["● 1", "-3.0", "-50", "ambiguous"], ["● 3", "12.5", "-50", ""]]
    snr, cfo, stems = widget._curves[0, 3]
    assert (snr.getData()[1][-1], cfo.getData()[1][-1]) == (12.5, -50.5)
    np.testing.assert_allclose(
        np.array(stems.getData())[:, 1::2], [[0, 7.5], [-6.02, -12.04]], atol=0.01
    )
    widget.close()


def test_what_the_display_draws_does_not_grow_with_the_rate():
    senders, fields = Senders(20), Fields(_pmt.from_detection(FOUND))
    for now in np.arange(0, 40, 0.001):
        senders.add(fields, now)
    (sender,) = senders.all()
    assert sender.detections == 40_000
    assert len(sender.points) <= 101
    assert sender.points[0].time < 20.1 < 39.99 < sender.points[-1].time
