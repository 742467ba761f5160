# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC descriptions, through the stock compiler."""

import dataclasses
import inspect
import re

import pytest
import yaml
from gnuradio import zczseq

from tests.blocks import support

DESCRIPTIONS = {
    path.name.removesuffix(".block.yml"): yaml.safe_load(path.read_text())
    for path in sorted((support.ROOT / "grc").glob("*.block.yml"))
}
PREAMBLE = "variable_zczseq_preamble"


def test_every_block_can_be_placed_with_its_defaults(tmp_path):
    blocks, connections = {}, []
    for kind, description in DESCRIPTIONS.items():
        blocks[kind] = kind, {}
        for side, null in ("inputs", "blocks_null_source"), ("outputs", "blocks_null_sink"):
            for port in description.get(side, []):
                if port["domain"] == "stream":
                    width = zczseq.preset("ds57").fft_len if "vlen" in port else 1
                    blocks[f"{kind}_{side}"] = null, {"vlen": str(width)}
                    first, second = (f"{kind}_{side}", kind)[:: 1 if side == "inputs" else -1]
                    connections.append([first, "0", second, "0"])
                elif side == "inputs" and not port.get("optional"):
                    blocks["strobe"] = "blocks_message_strobe", {"period": "100"}
                    connections.append(["strobe", "strobe", kind, port["id"]])
    top = support.load_grc(support.write_grc(tmp_path, blocks, connections, "qt_gui"), tmp_path)
    with support.running(top):
        pass
    assert getattr(top, PREAMBLE) == zczseq.preset("ds57")
    for kind in DESCRIPTIONS.keys() - {PREAMBLE}:
        block = getattr(top, kind)
        assert type(block) is getattr(zczseq, kind.removeprefix("zczseq_"))
        assert block.error is None


@pytest.mark.parametrize("kind", sorted(DESCRIPTIONS.keys() - {PREAMBLE}))
def test_every_callback_is_a_method(kind):
    block = getattr(zczseq, kind.removeprefix("zczseq_"))
    assert len(DESCRIPTIONS[kind]["documentation"]) > 100
    for callback in DESCRIPTIONS[kind]["templates"].get("callbacks", []):
        assert inspect.isfunction(getattr(block, callback.partition("(")[0]))


def test_the_variable_takes_a_file_or_parameters_and_the_detector_may_have_no_output(tmp_path):
    small = zczseq.Preamble(zczseq.SequenceSet(zczseq.Interlace(7, 6, [0, 1, 3])), cp_len=8)
    small = dataclasses.replace(small, rolloff=3)
    design = tmp_path / "it's my \\ design.json"
    zczseq.save(small, design)
    typed = {"subband_size": "7", "subbands": "6", "offsets": "0, 1, 3", "fft_len": "None"}
    blocks = {
        "loaded": (PREAMBLE, {"origin": "file", "path": str(design)}),
        "typed": (PREAMBLE, {"origin": "parameters", "cp_len": "8", "rolloff": "3", **typed}),
        "source": ("zczseq_preamble_source", {"preamble": "loaded", "count": "3"}),
        "detector": ("zczseq_detector", {"preamble": "typed", "passthrough": "False"}),
    }
    path = support.write_grc(tmp_path, blocks, [["source", "0", "detector", "0"]])
    top = support.load_grc(path, tmp_path)
    assert top.loaded == top.typed == small
    support.run(top)
    assert top.detector.count == 3


@pytest.mark.filterwarnings("ignore::gnuradio.zczseq.AmbiguousDesignWarning")
def test_the_variable_takes_tones_a_cell_or_a_file_of_several(tmp_path):
    tones = zczseq.custom_preamble([1, 2, -4, 7], [[1, 0, 1j, 2]], fft_len=16, cp_len=4, zone=3)
    cell = zczseq.prach_preamble([1, 2], 46, fft_len=256, cp_len=128, length=139, count=5)
    zczseq.save([tones, cell], tmp_path / "list.json")
    typed = {"bins": "1, 2, -4, 7", "values": "[1, 0, 1j, 2]", "fft_len": "16", "cp_len": "4"}
    shifts = {"roots": "1, 2", "ncs": "46", "fft_len": "256", "length": "139", "count": "5"}
    blocks = {
        "tones": (PREAMBLE, {"origin": "tones", "zone": "3", **typed}),
        "cell": (PREAMBLE, {"origin": "prach", **shifts}),
        "both": (PREAMBLE, {"origin": "file", "path": "list.json"}),
        "source": ("zczseq_preamble_source", {"preamble": "both", "index": "5", "count": "1"}),
        "slots": ("zczseq_slot_detector", {"preamble": "cell", "period": "384"}),
        "values": ("zczseq_sequence_source", {"preamble": "tones", "count": "1"}),
        "mapper": ("zczseq_interlaced_mapper", {"preamble": "tones"}),
        "sink": ("blocks_vector_sink_x", {"vlen": "16"}),
    }
    pairs = ("source", "slots"), ("values", "mapper"), ("mapper", "sink")
    path = support.write_grc(tmp_path, blocks, [[a, "0", b, "0"] for a, b in pairs])
    top = support.load_grc(path, tmp_path)
    assert top.both == [top.tones, top.cell] == [tones, cell]
    heard = support.listen(top, top.slots)
    support.run(top)
    assert [found["index"] for found in heard()] == [4]
    assert [k - 8 for k, value in enumerate(top.sink.data()) if value] == [-4, 1, 7]


def test_indices_may_be_typed_as_one_number(tmp_path):
    kinds = "detector", "correlator", "slot_detector"
    blocks = {
        "source": ("zczseq_preamble_source", {"index": "3, 5", "count": "2"}),
        "sink": ("blocks_null_sink", {}),
        **{kind: (f"zczseq_{kind}", {"indices": "3"}) for kind in kinds},
    }
    pairs = ("source", "detector"), ("detector", "correlator"), ("correlator", "sink")
    connections = [[a, "0", b, "0"] for a, b in (*pairs, ("source", "slot_detector"))]
    top = support.load_grc(support.write_grc(tmp_path, blocks, connections), tmp_path)
    support.run(top)
    assert (top.detector.count, top.slot_detector.count) == (1, 1)


@pytest.mark.parametrize("passthrough", [True, False])
def test_antennas_add_ports_and_slots_take_a_list_and_an_offset(tmp_path, passthrough):
    both = 'zczseq.preset("ds57"), zczseq.preset("ds133")'
    blocks = {
        "source": ("zczseq_preamble_source", {"index": "3", "count": "1", "period": "10000"}),
        "detector": ("zczseq_detector", {"antennas": "2", "passthrough": str(passthrough)}),
        "slots": (
            "zczseq_slot_detector",
            {"preamble": both, "antennas": "2", "max_cfo": "500", "indices": "3, 11"},
        ),
        "store": ("blocks_message_debug", {}),
    }
    connections = [["detector", "detections", "store", "store"]]
    for port in "01":
        feed = ["detector", port] if passthrough else ["source", "0"]
        connections += [["source", "0", "detector", port], [*feed, "slots", port]]
    top = support.load_grc(support.write_grc(tmp_path, blocks, connections), tmp_path)
    support.run(top)
    assert (top.detector.count, top.store.num_messages(), top.slots.count) == (1, 1, 1)


MISTAKES = [
    (PREAMBLE, {"origin": "parameters", "fft_len": "64"}, "FFT Length must be a whole number from"),
    (PREAMBLE, {"origin": "parameters", "offsets": "[]"}, "Subcarrier Offsets is empty"),
    (PREAMBLE, {"preset": "ds75"}, "Preset must be"),
    ("zczseq_preamble_source", {"period": ""}, "a field is empty"),
    ("zczseq_interlaced_mapper", {"preamble": "[zczseq.preset('ds57')]"}, "and no list"),
    (PREAMBLE, {"origin": "tones", "bins": "range(5)"}, "Values must have one value for each of"),
    (PREAMBLE, {"origin": "prach", "ncs": "26"}, "Roots must list 2 for 64 preambles"),
    (PREAMBLE, {"origin": "file", "path": ""}, "Design File is empty"),
    (PREAMBLE, {"origin": "file", "path": "absent.json"}, "Design File does not exist"),
    ("zczseq_detector", {"samp_rate": "32000", "max_cfo": "10e3"}, "Max CFO must be at most"),
    ("zczseq_detector", {"false_alarm": "0.5"}, "False Alarms per Sample must be a probability"),
    ("zczseq_detector", {"indices": "[]"}, "Indices is empty"),
    ("zczseq_detector", {"preamble": "'ds57'"}, "Preamble must be the ID of a ZCZ Preamble"),
    ("zczseq_slot_detector", {"indices": "[0, 8]"}, "each of Indices must be a whole number from"),
    ("zczseq_slot_detector", {"period": "100"}, "Period must be a finite number of 1952 or more"),
    ("zczseq_preamble_source", {"period": "samp_rate / 3"}, "Period must be a whole number"),
    ("zczseq_preamble_source", {"index": "[]"}, "Index must name at least one sequence"),
    ("zczseq_preamble_source", {"mode": "timed", "usrp": "a b"}, "USRP Sink ID must be the ID"),
    ("zczseq_sequence_source", {"index": "8"}, "Index must be a whole number from 0 to 7"),
    ("zczseq_correlator", {"indices": "9"}, "got 9"),
    ("zczseq_interlaced_mapper", {"length_tag": "''"}, "Length Tag Key must be the key of a tag"),
    ("zczseq_interlaced_modulator", {"peak": "0"}, "Peak Amplitude must be a finite number above"),
    ("zczseq_interlaced_demodulator", {"packet_len": "2.5"}, "Packet Length must be a whole"),
    ("zczseq_burst_to_pdu", {"before": "-1"}, "Samples Before must be a whole number"),
    ("zczseq_detection_logger", {"path": "log.txt"}, "File must name a file that ends in .csv"),
    ("zczseq_detection_display", {"span": "0"}, "Time Span must be a finite number above 0"),
]


def test_mistakes_are_shown_in_words_before_the_flowgraph_runs(tmp_path):
    blocks = {f"block{n}": (kind, given) for n, (kind, given, _) in enumerate(MISTAKES)}
    compiled = support.grcc(support.write_grc(tmp_path, blocks, mode="qt_gui"), tmp_path)
    assert compiled.returncode != 0
    for n, (_, _, complaint) in enumerate(MISTAKES):
        shown = re.findall(rf"Block - block{n} - .*\n\t(.*)", compiled.stdout)
        assert any(complaint in line for line in shown), (complaint, shown)
    assert not re.search(r"Assertion|cannot be evaluated|zczseq\.companion", compiled.stdout)


def test_the_list_of_presets_is_whole():
    (preset,) = (each for each in DESCRIPTIONS[PREAMBLE]["parameters"] if each["id"] == "preset")
    assert preset["options"] == list(zczseq.design.preset_names())


def design_and_log(path):
    blocks = {
        "preamble": (PREAMBLE, {"origin": "file", "path": path}),
        "source": ("zczseq_preamble_source", {"preamble": "preamble", "count": "3"}),
        "detector": ("zczseq_detector", {"preamble": "preamble", "passthrough": "False"}),
        "log": ("zczseq_detection_logger", {"path": "found.csv"}),
    }
    return blocks, [
        ["source", "0", "detector", "0"],
        ["detector", "detections", "log", "detections"],
    ]


@pytest.mark.parametrize("script_folder", ["it's mine", "elsewhere"])
def test_relative_paths_begin_at_the_flowgraph(tmp_path, monkeypatch, script_folder):
    home, started = tmp_path / "it's mine", tmp_path / "started"
    for folder, name in (home, "ds133"), (started, "nru15-0"):
        (folder / "designs").mkdir(parents=True)
        zczseq.save(zczseq.preset(name), folder / "designs" / "link.json")
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(started)
    path = support.write_grc(home, *design_and_log("designs/link.json"))
    top = support.load_grc(path, tmp_path / script_folder)
    assert top.preamble == zczseq.preset("ds133")
    assert not (home / "found.csv").exists()
    support.run(top)
    assert len((home / "found.csv").read_text().splitlines()) == 4


def test_a_design_that_lies_only_where_grc_was_started_is_still_found(tmp_path, monkeypatch, ds57):
    (tmp_path / "graph").mkdir()
    zczseq.save(ds57, tmp_path / "link.json")
    monkeypatch.chdir(tmp_path)
    path = support.write_grc(tmp_path / "graph", *design_and_log("link.json"))
    assert support.load_grc(path, tmp_path / "graph").preamble == ds57


def test_a_chooser_changes_the_preamble_while_the_flowgraph_runs(tmp_path):
    last = {"preamble": "preamble", "indices": "preamble.size - 1"}
    options = {"type": "string", "num_opts": "2", "option0": "ds57", "option1": "ds133"}
    blocks = {
        "name": ("variable_qtgui_chooser", {**options, "value": "ds57"}),
        "preamble": (PREAMBLE, {"preset": "name"}),
        "source": (
            "zczseq_preamble_source",
            {**last, "index": last["indices"], "period": "preamble.burst_len + 9"},
        ),
        "throttle": ("blocks_throttle", {"type": "complex"}),
        "detector": ("zczseq_detector", {**last, "passthrough": "False"}),
    }
    connections = [["source", "0", "throttle", "0"], ["throttle", "0", "detector", "0"]]
    top = support.load_grc(support.write_grc(tmp_path, blocks, connections, "qt_gui"), tmp_path)
    top.throttle.set_sample_rate(1e5)
    heard = support.listen(top, top.detector)
    with support.running(top):
        for name, index in ("ds57", 7), ("ds133", 11), ("ds57", 7):
            top.set_name(name)
            support.wait_until(lambda index=index: heard() and heard()[-1]["index"] == index)


def test_a_copied_project_keeps_to_its_own_files(tmp_path):
    for name in "one", "two":
        (tmp_path / name).mkdir()
        (tmp_path / name / "made.grc").touch()
    script, flowgraph = str(tmp_path / "two" / "made.py"), str(tmp_path / "one" / "made.grc")
    assert zczseq.companion.locate("a.csv", script, flowgraph, to_write=True) == str(
        tmp_path / "two" / "a.csv"
    )


def test_a_hier_block_may_get_its_preamble_from_a_parameter(tmp_path, monkeypatch):
    monkeypatch.setenv("GRC_HIER_PATH", str(tmp_path))
    blocks = {
        "given": ("parameter", {"value": "None"}),
        "pad": ("pad_source", {}),
        "detector": ("zczseq_detector", {"preamble": "given", "passthrough": "False"}),
    }
    compiled = support.grcc(
        support.write_grc(tmp_path, blocks, [["pad", "0", "detector", "0"]], "hb"), tmp_path
    )
    assert compiled.returncode == 0, compiled.stdout


def test_the_slot_detector_may_track(tmp_path):
    blocks = {
        "source": ("zczseq_preamble_source", {"count": "5", "period": "10000"}),
        "slots": ("zczseq_slot_detector", {"timing": "track"}),
        "store": ("blocks_message_debug", {}),
    }
    connections = [["source", "0", "slots", "0"], ["slots", "lock", "store", "store"]]
    top = support.load_grc(support.write_grc(tmp_path, blocks, connections), tmp_path)
    support.run(top)
    assert (top.slots.count, top.slots.locked, top.store.num_messages()) == (5, True, 1)
