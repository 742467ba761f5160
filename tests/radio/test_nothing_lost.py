# SPDX-License-Identifier: GPL-3.0-or-later
"""Long results on a full disk and after a kill, and a search that is slower than the radio."""

import contextlib
import json
import re
import resource
import signal
import time

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.cli import main
from gnuradio.zczseq.radio.listener import Listener
from gnuradio.zczseq.recordings import SigmfWriter

from tests.blocks import support
from tests.radio.support import (
    loopback,
    patient,
    read_until,
    seconds,
    started,
    unique,
    virtual,
    words,
)

ROOM = 3_000_003  # bytes for any one file, which is no whole number of samples


def with_little_room():
    resource.setrlimit(resource.RLIMIT_FSIZE, (ROOM, ROOM))


def detected(capsys, path):
    assert main(["detect", str(path), "--json"]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


@contextlib.contextmanager
def sender(options="--period 50ms"):
    air = unique()
    with started(words("tx", virtual(air=air), options)) as tx:
        read_until(tx.stderr, "bursts sent: [1-9]")
        yield air


@pytest.mark.parametrize("ending", ["a full disk", "a kill"])
def test_what_rx_has_written_stays_and_has_its_times(tmp_path, capsys, ending):
    (folder := tmp_path / "kept").mkdir()
    with sender() as air:
        args = virtual(air=air, overflow_every=0.2, overflow_length=3333)
        limit = with_little_room if ending == "a full disk" else None
        with started(words("rx", args, f"--json -o {folder / 'a'}"), preexec_fn=limit) as rx:
            live = [json.loads(rx.stdout.readline()) for _ in range(12)]
            if ending == "a kill":
                rx.kill()
            else:
                assert f"the recording keeps its first {ROOM // 8:,} samples" in rx.stderr.read()
                assert rx.wait() == 2
    assert sorted(path.name for path in folder.iterdir()) == ["a.sigmf-data", "a.sigmf-meta"]
    again = detected(capsys, folder / "a")[:12]
    whole = [(a, b) for a, b in zip(live, again, strict=True) if not a["truncated"]]
    assert max(abs(seconds(a["time"]) - seconds(b["time"])) for a, b in whole) < 1e-7


@pytest.mark.parametrize("command", ["loopback", "generate"])
@pytest.mark.parametrize("ending", ["a full disk", "a kill"])
def test_so_does_what_the_other_commands_have_written(tmp_path, capsys, command, ending):
    line = {
        "loopback": words("loopback", virtual(), "--duration 1000"),
        "generate": ["generate", "ds57", "--count=3e4", "--snr=10", "--rate=1M"],
    }[command]
    data, limit = tmp_path / "a.sigmf-data", with_little_room if ending == "a full disk" else None
    with started([*line, "-o", str(tmp_path / "a")], preexec_fn=limit) as process:
        if ending == "a kill":
            support.wait_until(lambda: data.exists() and data.stat().st_size > 10**6)
        else:
            assert process.wait(support.PATIENCE) == 2
    assert len(detected(capsys, data)) >= 20


def test_a_capture_that_does_not_fit_leaves_the_metadata_whole(tmp_path):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    with (
        pytest.raises(OSError, match="keeps its first"),
        SigmfWriter(tmp_path / "a", growing=True) as writer,
    ):
        try:
            resource.setrlimit(resource.RLIMIT_FSIZE, (2000, usual[1]))
            for second in range(100):
                writer.capture(time=(second, 0.5))
                writer.write([1j])
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    recording = zczseq.recordings.open_recording(tmp_path / "a")
    assert 10 < recording.length == len(recording.captures) < 100


def test_an_old_recording_is_replaced_only_by_samples(tmp_path, capsys):
    base = str(tmp_path / "a")
    assert main(["generate", "ds57", "-o", base]) == 0
    before = (tmp_path / "a.sigmf-data").read_bytes()
    assert main(words("rx", virtual(fail="streamer"), f"--force -o {base}")) == 2
    line = ["generate", "ds57", "--count=3e4", "--force", "-o", base]
    with started(line, preexec_fn=with_little_room) as process:
        assert "a.partial.sigmf-data" in process.stderr.read()
    assert (tmp_path / "a.sigmf-data").read_bytes() == before


@pytest.mark.parametrize(
    ("name", "left"), [("a.cf32", "a.partial.cf32"), ("a.sigmf", "a.partial.sigmf-data")]
)
def test_what_an_earlier_run_has_left_is_not_overwritten(tmp_path, name, left):
    (tmp_path / left).write_text("precious")
    for _ in range(2):
        assert main(["generate", "ds57", "--force", "-o", str(tmp_path / name)]) == 0
    assert {path.name for path in tmp_path.glob("a.*")} == {name, left}
    assert (tmp_path / left).read_text() == "precious"


@pytest.fixture
def slow_search(monkeypatch):
    """The detector takes five seconds for each second of samples."""
    usual = zczseq.StreamDetector.process

    def process(self, chunk):
        until = time.thread_time() + 5 * np.shape(chunk)[-1] / self.samp_rate
        while time.thread_time() < until:
            pass
        return usual(self, chunk)

    monkeypatch.setattr(zczseq.StreamDetector, "process", process)


def test_a_slow_search_skips_says_so_and_records_everything(tmp_path, capsys, slow_search):
    with sender() as air:
        assert (
            main(
                words(
                    "rx", virtual(air=air), f"--duration 4 --period 50ms --json -o {tmp_path / 'a'}"
                )
            )
            == 0
        )
    out, err = capsys.readouterr()
    assert err.count("the search has fallen behind") == 1
    assert re.search(
        r"in 4\.000 s, clipped: 0, overflows: 0, not searched: [6-9]\d%, missed: 0", err
    )
    assert (tmp_path / "a.sigmf-data").stat().st_size == 8 * 10**6
    # Positions and times count the samples that were skipped.
    meta = json.loads((tmp_path / "a.sigmf-meta").read_text())
    began = seconds(meta["captures"][0]["zczseq:time"])
    live = [d for d in map(json.loads, out.splitlines()) if not d["truncated"]]
    assert len(live) > 5
    for found in live:
        assert float(seconds(found["time"]) - began) * 250e3 == pytest.approx(found["start"])
    np.testing.assert_allclose((np.diff([d["start"] for d in live]) + 1) % 12_500, 1, atol=0.05)


def test_ctrl_c_skips_the_backlog(capsys, monkeypatch, slow_search):
    usual, after_ctrl_c = zczseq.StreamDetector.process, []

    def process(self, chunk):
        if after_ctrl_c or self.position > 0.3 * self.samp_rate:  # with over a second waiting
            if not after_ctrl_c:
                signal.raise_signal(signal.SIGINT)
            after_ctrl_c.append(np.shape(chunk)[-1] / self.samp_rate)
        return usual(self, chunk)

    monkeypatch.setattr(zczseq.StreamDetector, "process", process)
    assert main(words("rx", virtual())) == 0
    assert "not searched" in capsys.readouterr().err
    assert 5 * sum(after_ctrl_c) < 1  # the seconds of work that were still done


@patient
def test_a_slow_loopback_records_ahead_and_on_ctrl_c_judges_what_it_has_searched(
    tmp_path, capsys, monkeypatch, slow_search, lead
):
    data, ahead = tmp_path / f"{lead}.sigmf-data", []
    usual = Listener.search

    def search(self, piece):
        if not ahead and self.detector.position > 0.3 * self.detector.samp_rate:
            ahead.append(data.stat().st_size / 8 / self.detector.position)
            signal.raise_signal(signal.SIGINT)
        return usual(self, piece)

    with monkeypatch.context() as patch:
        patch.setattr(Listener, "search", search)
        status, report, err = loopback(capsys, virtual(), lead, f"--count 1000 -o {data}")
    assert ahead[0] > 3
    assert (status, report["returned"]) == (0, report["sent"])
    assert 10 < report["sent"] < 30
    assert f"the result is for the first {report['sent']} bursts" in err
