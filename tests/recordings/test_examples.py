# SPDX-License-Identifier: GPL-3.0-or-later
import runpy
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def output_of(script, *words):
    return subprocess.check_output([sys.executable, ROOT / script, *words], text=True)


def test_the_lte_example_finds_the_cell(shared_data):
    lines = output_of("examples/lte_pss.py", shared_data / "lte_cell1.cf32", "1.92e6").splitlines()
    found = [line.partition(",")[0] for line in lines]
    assert found == ["root 29 at sample 823", "root 29 at sample 10423"]


def test_the_manual_shows_the_command_that_draws_its_curves():
    command = runpy.run_path(ROOT / "docs/pictures/simulation.py")["COMMAND"]
    assert f"```sh\n{command}\n```" in (ROOT / "docs/simulation.md").read_text(encoding="utf-8")
