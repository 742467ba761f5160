# SPDX-License-Identifier: GPL-3.0-or-later
import os
import sys
from pathlib import Path

import pytest
from gnuradio.zczseq.cli import grc, main

from tests.blocks.support import EXAMPLES, ROOT


@pytest.fixture
def started(monkeypatch, tmp_path):
    """The command lines that would have replaced this process."""
    commands = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "execv", lambda program, words: commands.append(words))
    monkeypatch.setenv("DISPLAY", ":99")
    monkeypatch.setenv("GRC_BLOCKS_PATH", "theirs")
    return commands


def test_opens_a_copy_of_an_example_with_this_python_and_these_blocks(started, tmp_path):
    main(["grc", "loopback"])
    ((python, companion, flowgraph),) = started
    assert (python, Path(companion).name) == (sys.executable, "gnuradio-companion")
    assert Path(flowgraph) == tmp_path / "loopback.grc"
    assert Path(flowgraph).read_text() == (EXAMPLES / "loopback.grc").read_text()
    assert os.environ["GRC_BLOCKS_PATH"] == f"{ROOT / 'grc'}:theirs"


@pytest.mark.parametrize("name", ["loopback", "loopback.grc", str(EXAMPLES / "loopback.grc")])
def test_a_copy_that_has_been_changed_is_kept(started, tmp_path, name):
    (mine := tmp_path / "loopback.grc").write_text("mine")
    main(["grc", name])
    assert (Path(started[0][-1]), mine.read_text()) == (mine, "mine")


def test_finds_installed_blocks(started, tmp_path, monkeypatch):
    blocks = tmp_path / "share/gnuradio/grc/blocks"
    blocks.mkdir(parents=True)
    (blocks / "zczseq_detector.block.yml").touch()
    module = tmp_path / "lib/python3/site-packages/gnuradio/zczseq/cli/grc.py"
    monkeypatch.setattr(grc, "__file__", str(module))
    main(["grc"])
    assert os.environ["GRC_BLOCKS_PATH"] == f"{blocks}:theirs"


def test_a_missing_file_or_display_is_one_line(started, monkeypatch, capsys):
    assert main(["grc", "absent.grc"]) == 2
    assert "loopback" in capsys.readouterr().err
    for name in "DISPLAY", "WAYLAND_DISPLAY", "GDK_BACKEND":
        monkeypatch.delenv(name, raising=False)
    assert main(["grc"]) == 2
    assert "no display" in capsys.readouterr().err
    assert not started
