# SPDX-License-Identifier: GPL-3.0-or-later
"""Running flowgraphs in tests: plain ones, and .grc files with no display."""

import contextlib
import functools
import importlib.util
import os
import shutil
import subprocess
import sys
import threading
import time
import types
from pathlib import Path

import numpy as np
import pmt
import yaml
from gnuradio import blocks, gr

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
PATIENCE = 60  # seconds; only a hang takes this long


def tag(offset, key, value):
    """A stream tag; `value` is a PMT or a plain Python value."""
    result = gr.tag_t()
    result.offset, result.key = offset, pmt.intern(key)
    result.value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return result


def tags(sink, key):
    """The (offset, Python value) of each tag with that key in a vector sink."""
    found = [t for t in sink.tags() if pmt.symbol_to_string(t.key) == key]
    return [(t.offset, pmt.to_python(t.value)) for t in sorted(found, key=lambda t: t.offset)]


def noise(length, level=1.0, seed=0):
    """White noise of power `level`²."""
    parts = np.random.default_rng(seed).normal(scale=level / np.sqrt(2), size=2 * length)
    return parts.astype(np.float32).view(np.complex64)


def source(samples, stream_tags=(), vlen=1):
    return blocks.vector_source_c(np.ravel(samples).astype(np.complex64), False, vlen, stream_tags)


def listen(top, block, port="detections"):
    """Connect to a message output. The function returned gives the messages so far."""
    store = blocks.message_debug()
    top.msg_connect(block, port, store, "store")
    return lambda: [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]


def run(top, max_noutput_items=10_000_000):
    """Run to the end. A flowgraph that hangs fails the test."""
    top.start(max_noutput_items)
    finish(top)


def finish(top):
    """Wait for a started flowgraph to end by itself."""
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(PATIENCE)
    if waiter.is_alive():
        top.stop()
        raise AssertionError("the flowgraph did not end")


def through(*chain, vlen=1, max_noutput_items=10_000_000):
    """Run a chain of blocks into a vector sink, and return the sink."""
    top, sink = gr.top_block(), blocks.vector_sink_c(vlen)
    top.connect(*chain, sink)
    run(top, max_noutput_items)
    return sink


@contextlib.contextmanager
def running(top):
    """Keep an endless flowgraph running for the length of a `with` block."""
    top.start()
    probes = getattr(top, "probes_may_run", threading.Event())
    probes.set()
    if hasattr(top, "flowgraph_started"):  # newer GRC holds its Function Probes back until then
        top.flowgraph_started.set()
    try:
        yield top
    finally:
        probes.clear()
        top.stop()
        top.wait()


def wait_until(condition):
    """Poll `condition`, and let any Qt window draw itself meanwhile."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        if qt_application.cache_info().currsize:
            qt_application().processEvents()
        time.sleep(0.01)


def write_grc(folder, blocks, connections=(), mode="no_gui"):
    """Write a .grc with these {name: (id, parameters)}."""
    states = {"coordinate": [8, 8], "state": "enabled"}
    blocks = {"samp_rate": ("variable", {"value": "1e6"}), **blocks}
    graph = {
        "options": {"parameters": {"id": "made", "generate_options": mode}, "states": states},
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


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def grcc(path, folder):
    """Compile a .grc file into `folder` with the stock compiler; return the finished process."""
    # The compiler's first line names the system's Python, which does not see this checkout.
    command = [sys.executable, shutil.which("grcc"), "-o", str(folder), str(path)]
    environment = {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc")}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def load_grc(path, folder, **parameters):
    """Compile a .grc file into the empty `folder`, and return its top block, not yet started.

    `parameters` set its Parameter blocks. Its blocks are attributes, under their IDs.
    """
    compiled = grcc(path, folder)
    assert compiled.returncode == 0, compiled.stdout + compiled.stderr
    (script,) = Path(folder).glob("*.py")
    if "PyQt5" in script.read_text():
        qt_application()
    spec = importlib.util.spec_from_file_location(script.stem, script)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    probes_may_run = threading.Event()
    # A Function Probe's thread never ends. Left alone, it would go on calling into Qt at exit.
    module.time = types.SimpleNamespace(
        time=time.time, sleep=lambda seconds: (time.sleep(seconds), probes_may_run.wait())
    )
    top = getattr(module, script.stem)(**parameters)
    if hasattr(module, "snippets_main_after_init"):
        module.snippets_main_after_init(top)
    top.probes_may_run = probes_may_run
    return top


@functools.cache
def qt_application():
    from PyQt5 import Qt

    return Qt.QApplication(["test", "-platform", "offscreen"])
