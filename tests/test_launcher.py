# SPDX-License-Identifier: GPL-3.0-or-later
"""The launcher, on a pretend machine: its PATH holds a few real tools and the fakes below."""

import os
import pty
import shutil
import subprocess
from pathlib import Path

import pytest

LAUNCHER = Path(__file__).resolve().parents[1] / "gr-zczseq"
REAL = "bash cat cksum cp dirname env find flock head mkdir readlink sleep sort tee touch"
PATIENCE = 60  # seconds; only a hang takes this long

# They keep the machine's state in files under $STATE, and note what they do in $STATE/log.
FAKES = {
    "id": 'cat "$STATE/uid"',
    "dpkg-query": "[[ -e $STATE/installed/$3 ]] && echo installed",
    "sudo": """
        [[ $1 != -n ]] || { [[ ! -e $STATE/password ]]; exit; }
        echo -n "sudo " >>"$STATE/log"; exec "$@"
    """,
    "apt-get": """
        echo "apt-get $*" | tee -a "$STATE/log"
        [[ ! -e $STATE/offline ]] || exit 100
        for package in "${@:4}"; do touch "$STATE/installed/$package"; done
    """,
    "python3": """
        case "$1 $2" in
        "-c from gnuradio"*) [[ -e $STATE/installed/gnuradio || $0 == */conda/* ]] ;;
        "-c import numpy"*) echo "numpy==1.*" ;;
        "-m venv") echo "venv $0" >>"$STATE/log"; mkdir -p "$5/bin"; cp "$0" "$5/bin/python" ;;
        "-m pip")
            echo "pip ${*:7}" >>"$STATE/log"
            while [[ -e $STATE/slow ]]; do sleep 0.01; done
            [[ ! -e $STATE/broken ]] || exit 1
            mkdir -p .editable/gnuradio/zczseq; touch python/zczseq/_kernel.so ;;
        *) printf '<%s>' "${@:2}" ;;
        esac
    """,
}


class Machine:
    """Debian with nothing installed, a user with sudo, and a checkout whose name has a space."""

    def __init__(self, folder):
        self.state, self.bin, self.checkout = folder, folder / "bin", folder / "my checkout"
        for each in self.bin, folder / "installed", self.checkout / "python" / "zczseq":
            each.mkdir(parents=True)
        for name in REAL.split():
            (self.bin / name).symlink_to(shutil.which(name))
        for name, body in FAKES.items():
            (self.bin / name).write_text(f"#!/usr/bin/env bash\n{body}\n")
            (self.bin / name).chmod(0o755)
        script = LAUNCHER.read_text().replace("/usr/bin/python3", str(self.bin / "python3"))
        (self.checkout / "gr-zczseq").write_text(script)
        for name in "pyproject.toml", "CMakeLists.txt", "python/zczseq/scan.cc":
            (self.checkout / name).touch()
        self.set("uid", "1000")
        self.set("log")
        self.environment = {"PATH": str(self.bin), "STATE": str(folder)}

    def set(self, name, text=""):
        (self.state / name).write_text(text)

    def start(self, *words, stdin=subprocess.DEVNULL):
        command = [self.bin / "bash", self.checkout / "gr-zczseq", *words]
        pipes = {"stdin": stdin, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, env=self.environment, text=True, **pipes)

    def run(self, *words, stdin=subprocess.DEVNULL):
        """Return the exit status, standard output and standard error."""
        return finished(self.start(*words, stdin=stdin))

    def run_at_terminal(self, typed, *words):
        keyboard, terminal = pty.openpty()
        try:
            os.write(keyboard, typed.encode())
            return self.run(*words, stdin=terminal)
        finally:
            os.close(keyboard)
            os.close(terminal)

    def done(self, start=""):
        """Return the logged steps that begin so."""
        steps = (self.state / "log").read_text().splitlines()
        return [step for step in steps if step.startswith(start)]


def finished(process):
    out, err = process.communicate(timeout=PATIENCE)
    return process.returncode, out, err


def commands_in(err):
    return [line.strip() for line in err.splitlines() if line.startswith("    ")]


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize(("uid", "first"), [("0", "apt-get"), ("1000", "sudo apt-get")])
def test_it_says_what_it_runs_and_leaves_standard_output_to_the_command(machine, uid, first):
    machine.set("uid", uid)
    machine.set("installed/cmake")
    status, out, err = machine.run("detect", "a file", "")
    assert (status, out) == (0, "<detect><a file><>")
    _, install = commands_in(err)
    assert commands_in(err) == machine.done(first)
    assert "gnuradio" in install.split()
    assert "cmake" not in install.split()


@pytest.mark.parametrize("sudo", ["absent", "wants a password"])
def test_without_the_right_to_install_it_prints_what_to_run(machine, sudo):
    machine.set("password")
    (machine.bin / "sudo").rename(machine.bin / ("hidden" if sudo == "absent" else "sudo"))
    status, out, err = machine.run("demo")
    assert (status, out, machine.done()) == (1, "", [])

    as_root = "\n".join(command.removeprefix("sudo ") for command in commands_in(err))
    subprocess.run([machine.bin / "bash", "-ec", as_root], env=machine.environment, check=True)
    status, out, err = machine.run("demo")
    assert (status, out, commands_in(err)) == (0, "<demo>", [])


@pytest.mark.parametrize(
    ("typed", "agreed"), [("\n", True), ("y\n", True), ("no\n", False), ("\x04", False)]
)
def test_at_a_terminal_it_asks_first(machine, typed, agreed):
    machine.set("password")
    status, _, err = machine.run_at_terminal(typed, "demo")
    assert "Go ahead?" in err
    assert (status, bool(machine.done())) == (0 if agreed else 1, agreed)
    assert ("nothing was installed" in err) != agreed


def test_without_apt_it_prints_the_conda_commands(machine):
    (machine.bin / "apt-get").unlink()
    status, _, err = machine.run("demo")
    create, activate = commands_in(err)
    assert (status, machine.done(), activate) == (1, [], "conda activate gnuradio")
    assert create.startswith("conda create -n gnuradio -c conda-forge gnuradio ")


def test_an_active_conda_environment_is_used_and_nothing_installed(machine):
    python = machine.state / "conda" / "bin" / "python"
    python.parent.mkdir(parents=True)
    shutil.copy(machine.bin / "python3", python)
    machine.environment["CONDA_PREFIX"] = str(machine.state / "conda")
    assert machine.run("demo")[:2] == (0, "<demo>")
    assert machine.done() == [f"venv {python}", "pip . numpy==1.*"]


def test_a_gnuradio_that_is_there_is_tried_even_if_other_packages_cannot_be_had(machine):
    machine.set("installed/gnuradio")
    machine.set("password")
    status, out, err = machine.run("demo")
    assert (status, out) == (0, "<demo>")
    assert "libuhd-dev" in commands_in(err)[1]


@pytest.mark.parametrize(("fault", "cause"), [("offline", "installing"), ("broken", "the build")])
def test_a_failed_step_is_named_and_tried_again(machine, fault, cause):
    machine.set(fault)
    status, out, err = machine.run("demo")
    assert (status, out) == (1, "")
    assert f"{cause} failed" in err
    (machine.state / fault).unlink()
    assert machine.run("demo")[:2] == (0, "<demo>")


def test_it_builds_again_only_when_it_must(machine):
    machine.run("demo")
    assert machine.run("demo") == (0, "<demo>", "")
    assert machine.run("test", "-k", "a b")[:2] == (0, "<pytest><-k><a b>")
    assert machine.run("test")[2] == machine.run("demo")[2] == ""
    assert [step.split()[1] for step in machine.done("pip")] == [".", ".[dev]"]

    (machine.checkout / "python" / "zczseq" / "scan.cc").write_text("// edited")
    machine.run("demo")
    assert (len(machine.done("venv")), len(machine.done("pip"))) == (1, 3)

    machine.checkout = machine.checkout.rename(machine.state / "moved")
    machine.run("demo")
    assert (len(machine.done("venv")), len(machine.done("pip"))) == (2, 4)


def test_of_two_side_by_side_one_builds_and_the_other_waits(machine):
    machine.set("slow")
    try:
        tx = machine.start("tx")
        assert any("building" in line for line in tx.stderr)
        rx = machine.start("rx")
        first_words = rx.stderr.readline()
    finally:
        (machine.state / "slow").unlink()
    assert "waiting" in first_words
    assert (finished(tx)[:2], finished(rx)[:2]) == ((0, "<tx>"), (0, "<rx>"))
    assert len(machine.done("pip")) == 1
