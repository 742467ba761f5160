# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures of an example: its canvas as GRC draws it, and its Qt window while it runs.

    xvfb-run -a .venv/bin/python docs/pictures/flowgraph.py examples/loopback.grc

writes docs/images/loopback-canvas.png and loopback-window.png.
"""

import argparse
import itertools
import multiprocessing
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[2]


def draw_canvas(example: Path, picture: Path) -> None:
    """Exit with a message if the example has an error, or blocks that overlap."""
    import gi

    gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})
    from gi.repository import Gtk
    from gnuradio import gr
    from gnuradio.grc.gui import Platform  # isort: skip (first: GRC's imports are circular)
    from gnuradio.grc.gui import Actions, Utils, canvas

    # GRC has no public way to draw a flowgraph without its main window.
    canvas.flowgraph._ContextMenu = lambda window: None
    application = Gtk.Application()
    application.set_default()
    hidden = "HIDE_VARIABLES SHOW_BLOCK_IDS SHOW_FLOWGRAPH_COMPLEXITY SHOW_PARAMETER_EXPRESSION"
    for name in "AUTO_HIDE_PORT_LABELS", *hidden.split():
        getattr(Actions, f"TOGGLE_{name}").set_active(False)
    for name in "SHOW_BLOCK_COMMENTS", "SHOW_PARAMETER_EVALUATION":
        getattr(Actions, f"TOGGLE_{name}").set_active(True)
    platform = Platform.Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()
    graph = platform.make_flow_graph(str(example))
    graph.update()
    if not graph.is_valid():
        sys.exit("\n".join(graph.get_error_messages()))
    Utils.make_screenshot(graph, str(picture))
    boxes = {block.name: tuple(block.get_extents()) for block in graph.blocks}  # with the ports
    for (name, a), (other, b) in itertools.combinations(boxes.items(), 2):
        if max(a[0], b[0]) < min(a[2], b[2]) and max(a[1], b[1]) < min(a[3], b[3]):
            sys.exit(f"in {example.name}, {name} and {other} overlap")


def draw_window(example: Path, picture: Path, seconds: float) -> None:
    from PyQt5 import Qt

    application = Qt.QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        compiler = [sys.executable, shutil.which("grcc"), "-o", folder, example]
        subprocess.run(compiler, check=True, stdout=subprocess.DEVNULL)
        (script,) = Path(folder).glob("*.py")
        names = runpy.run_path(str(script))
    top = names[script.stem]()
    names["snippets_main_after_init"](top)  # it sets the window's size
    top.start()
    if hasattr(top, "flowgraph_started"):  # newer GRC holds its Function Probes back until then
        top.flowgraph_started.set()
    top.show()
    Qt.QTimer.singleShot(round(1000 * seconds), lambda: application.exit())
    application.exec_()
    top.grab().save(str(picture))
    top.stop()
    top.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("examples", nargs="+", type=Path, help=".grc files")
    parser.add_argument("--into", type=Path, default=ROOT / "docs" / "images", help="a folder")
    parser.add_argument("--seconds", type=float, default=3, help="how long a window runs first")
    parser.add_argument("--only", choices=["canvas", "window"])
    args = parser.parse_args()
    os.environ["GRC_BLOCKS_PATH"] = str(ROOT / "grc")
    drawers = {"canvas": (draw_canvas,), "window": (draw_window, args.seconds)}
    for example in args.examples:
        for kind in [args.only] if args.only else drawers:
            draw, *extra = drawers[kind]
            picture = args.into / f"{example.stem}-{kind}.png"
            # GTK and Qt do not share a process well.
            child = multiprocessing.Process(target=draw, args=(example, picture, *extra))
            child.start()
            child.join()
            if child.exitcode:
                sys.exit(f"drawing {picture} failed")
            Image.open(picture).convert("RGB").quantize(128).save(picture, optimize=True)


if __name__ == "__main__":
    main()
