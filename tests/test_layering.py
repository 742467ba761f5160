# SPDX-License-Identifier: GPL-3.0-or-later
"""Each module imports only from its own layer and those below it. See docs/architecture.md."""

import ast
import graphlib
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest
from gnuradio import zczseq

PACKAGE = "gnuradio.zczseq"
ROOT = Path(zczseq.__file__).parent
# From the bottom up: each layer's modules, and the libraries that it is the first to use.
LAYERS = [
    (
        {"_checks", "_files", "_integers", "_naming", "_ofdm", "_text_table", "_times", "_units"}
        | {"sequences", "interlace"},
        {"numpy"},
    ),
    ({"sets", "families", "tone_set"}, set()),
    ({"waveform", "custom", "_lists", "analysis", "_retiming"}, {"scipy"}),
    ({"detection", "_kernel"}, set()),
    (
        {"design", "link", "network", "recordings", "simulation", "sounding"},
        {"sigmf", "h5py", "jsonschema", "distributed", "threadpoolctl"},
    ),
    (
        {"blocks", "companion", "radio", "plots"},
        {"gnuradio", "pmt", "matplotlib", "PyQt5", "pyqtgraph", "SoapySDR"},
    ),
    ({"cli", "__main__"}, {"tqdm"}),
]
MODULES = {
    ".".join([PACKAGE, *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(
        ".__init__"
    ): path
    for path in ROOT.rglob("*.py")
}


def imports_of(module):
    """The names that a module imports anywhere, also inside functions."""
    path = MODULES[module]
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for name in (f"{source}.{alias.name}" for alias in node.names):
                yield name if name in MODULES or name.endswith("._kernel") else source


def layer_of(name):
    if name.startswith(f"{PACKAGE}."):
        return next(n for n, (modules, _) in enumerate(LAYERS) if name.split(".")[2] in modules)
    library = name.partition(".")[0]
    return next((n for n, (_, libraries) in enumerate(LAYERS) if library in libraries), len(LAYERS))


@pytest.mark.parametrize("module", sorted(set(MODULES) - {PACKAGE}))
def test_nothing_is_imported_from_above(module):
    names = (n for n in imports_of(module) if n.partition(".")[0] not in sys.stdlib_module_names)
    # The package itself is imported for its version.
    assert [n for n in names if n != PACKAGE and layer_of(n) > layer_of(module)] == []


def test_there_are_no_cycles():
    def folder(name):
        return name.split(".")[2]

    modules = {m: set(imports_of(m)) & set(MODULES) - {PACKAGE} for m in set(MODULES) - {PACKAGE}}
    folders = {folder(module): set() for module in modules}
    for module, imported in modules.items():
        folders[folder(module)] |= set(map(folder, imported)) - {folder(module)}
    for graph in modules, folders:
        assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_the_command_does_no_signal_processing():
    commands = (module for module in MODULES if module.startswith(f"{PACKAGE}.cli"))
    used = {name for module in commands for name in imports_of(module)}
    assert not [name for name in used if name.startswith(("scipy", f"{PACKAGE}._kernel"))]


def test_recordings_name_no_flag():
    sources = {name: path for name, path in MODULES.items() if ".recordings" in name}
    texts = {name: path.read_text(encoding="utf-8") for name, path in sources.items()}
    assert texts and [name for name, text in texts.items() if re.search(r"--[a-z]", text)] == []


def test_the_maths_and_the_offline_commands_do_not_load_gnu_radio():
    script = f"""
import sys
sys.modules["gnuradio.gr"] = sys.modules["pmt"] = None
from gnuradio import zczseq
from {PACKAGE}.cli import design, detect, generate, inspect, simulate
preamble = zczseq.preset("ds57")
print(zczseq.analyze(preamble).zccz, zczseq.detect(preamble.waveform(3), preamble)[0].index)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout == "15 3\n", run.stderr
