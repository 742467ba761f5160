"""The GRC descriptions, through the stock compiler."""

import inspect

import pytest
import yaml
from gnuradio import zczseq

from tests.blocks import support

DESCRIPTIONS = {
    path.name.removesuffix(".block.yml"): yaml.safe_load(path.read_text())
    for path in sorted((support.ROOT / "grc").glob("*.block.yml"))
}
PREAMBLE = "variable_zczseq_preamble"


def write_flowgraph(folder, blocks, connections=()):
    """Write a .grc with these {name: (id, parameters)}."""
    states = {"coordinate": [8, 8], "state": "enabled"}
    blocks = {"samp_rate": ("variable", {"value": "1e6"}), **blocks}
    graph = {
        "options": {"parameters": {"id": "made", "generate_options": "no_gui"}, "states": states},
        "blocks": [
            {"name": name, "id": kind, "parameters": parameters, "states": states}
            for name, (kind, parameters) in blocks.items()
        ],
        "connections": list(connections),
        "metadata": {"file_format": 1},
    }
    path = folder / "made.grc"
    path.write_text(yaml.safe_dump(graph, sort_keys=False))
    return path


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
    top = support.load_grc(write_flowgraph(tmp_path, blocks, connections), tmp_path)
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
    design = tmp_path / "it's my \\ design.json"
    zczseq.save(small, design)
    typed = {"subband_size": "7", "subbands": "6", "offsets": "0, 1, 3", "fft_len": "None"}
    blocks = {
        "loaded": (PREAMBLE, {"origin": "file", "path": str(design)}),
        "typed": (PREAMBLE, {"origin": "parameters", "cp_len": "8", **typed}),
        "source": ("zczseq_preamble_source", {"preamble": "loaded", "count": "3"}),
        "detector": ("zczseq_detector", {"preamble": "typed", "passthrough": "False"}),
    }
    path = write_flowgraph(tmp_path, blocks, [["source", "0", "detector", "0"]])
    top = support.load_grc(path, tmp_path)
    assert top.loaded == top.typed == small
    support.run(top)
    assert top.detector.count == 3


def test_indices_may_be_typed_as_one_number(tmp_path):
    kinds = "detector", "correlator", "slot_detector"
    blocks = {
        "source": ("zczseq_preamble_source", {"index": "3, 5", "count": "2"}),
        "sink": ("blocks_null_sink", {}),
        **{kind: (f"zczseq_{kind}", {"indices": "3"}) for kind in kinds},
    }
    pairs = ("source", "detector"), ("detector", "correlator"), ("correlator", "sink")
    connections = [[a, "0", b, "0"] for a, b in (*pairs, ("source", "slot_detector"))]
    top = support.load_grc(write_flowgraph(tmp_path, blocks, connections), tmp_path)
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
    top = support.load_grc(write_flowgraph(tmp_path, blocks, connections), tmp_path)
    support.run(top)
    assert (top.detector.count, top.store.num_messages(), top.slots.count) == (1, 1, 1)


def test_mistakes_are_shown_before_the_flowgraph_runs(tmp_path):
    blocks = {
        "narrow": (PREAMBLE, {"origin": "parameters", "fft_len": "64"}),
        "empty": (PREAMBLE, {"origin": "parameters", "offsets": "[]"}),
        "source": ("zczseq_sequence_source", {"index": "8"}),
        "slots": ("zczseq_slot_detector", {"indices": "[0, 8]"}),
    }
    path = write_flowgraph(tmp_path, blocks, [["source", "0", "slots", "0"]])
    compiled = support.grcc(path, tmp_path)
    assert compiled.returncode != 0
    for complaint in "fft_len must be", "offsets is empty", "0 <= index <", "indices is None or":
        assert complaint in compiled.stdout
