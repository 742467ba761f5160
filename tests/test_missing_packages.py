# SPDX-License-Identifier: GPL-3.0-or-later
"""The package where GNU Radio is absent, or, as after a CMake install, a Python package."""

import subprocess
import sys

GNU_RADIO = ["gnuradio.gr", "gnuradio.uhd", "pmt"]
RADIO = "ds57 --args type=zczvirt --freq 100M --rate 250k"


def run_without(modules, code, folder):
    hide = f"import sys; sys.modules.update(dict.fromkeys({modules!r}))"
    command = [sys.executable, "-c", f"{hide}\n{code}"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def commands(*lines):
    statuses = f"[main(line.split()) for line in {lines!r}]"
    return f"from gnuradio.zczseq.cli import main; print({statuses})"


def test_without_gnu_radio_only_flowgraphs_are_refused(tmp_path):
    code = commands(
        "inspect ds57",
        "generate ds57 -o bursts.cf32",
        "detect ds57 bursts.cf32",
        "demo",
        *(f"{command} {RADIO}" for command in ("tx", "rx", "loopback")),
    )
    done = run_without(GNU_RADIO, code, tmp_path)
    assert done.stdout.endswith("[0, 0, 0, 2, 2, 2, 2]\n"), done.stderr
    assert all("GNU Radio" in line for line in done.stderr.splitlines()[-4:])


def test_a_block_says_that_it_needs_gnu_radio(tmp_path):
    done = run_without(GNU_RADIO, "from gnuradio import zczseq; zczseq.detector", tmp_path)
    assert "need GNU Radio 3.10" in done.stderr.splitlines()[-1]


def test_without_sigmf_only_recordings_are_refused(tmp_path):
    listen = f"rx {RADIO} --duration 0.01"
    done = run_without(["sigmf"], commands(listen, f"{listen} -o heard"), tmp_path)
    assert done.stdout == "[0, 2]\n", done.stderr
    assert "needs the Python package sigmf" in done.stderr.splitlines()[-1]
