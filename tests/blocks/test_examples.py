# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated examples, as a user runs them, but with no display."""

import subprocess
import sys

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, zczseq

from tests.blocks import support
from tests.blocks.scenes import places


def run_script(name, *arguments):
    command = [sys.executable, support.EXAMPLES / name, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_loopback_follows_its_sliders(tmp_path):
    top = support.load_grc(support.EXAMPLES / "loopback.grc", tmp_path)
    heard = support.listen(top, top.detector)
    with support.running(top):
        support.wait_until(lambda: len(heard()) >= 3)
        before = heard()[:3]
        top.set_snr_db(0)
        top.set_offset(800)
        top.set_index(6)
        # The channel's buffers hold three periods of the earlier noise and offset.
        support.wait_until(lambda: sum(burst["index"] == 6 for burst in heard()) >= 6)
    after = heard()[-2:]  # a slider may have moved in the middle of a burst between
    for burst, index, snr_db, cfo in (before[-1], 3, 10, 0), (after[-1], 6, 0, 800):
        assert burst["index"] == index
        assert burst["snr_db"] == pytest.approx(snr_db, abs=1)
        assert burst["cfo"] == pytest.approx(cfo, abs=40)
    assert places(before[1:]) == [(3, 100_097), (3, 200_097)]
    assert round(after[1]["start"] - after[0]["start"]) == 100_000


def test_loopback_goes_on_drawing_when_nothing_is_found(tmp_path):
    top = support.load_grc(support.EXAMPLES / "loopback.grc", tmp_path)
    top.set_snr_db(-40)
    drawn = blocks.tag_debug(gr.sizeof_float, "", "period")
    drawn.set_display(False)
    top.connect(top.magnitude, drawn)
    with support.running(top):
        support.wait_until(drawn.num_tags)
    assert top.detector.count == 0
    assert "tr_tag: zcz" not in (support.EXAMPLES / "loopback.grc").read_text()


@pytest.mark.parametrize("name", ["ofdm_link", "single_carrier_link"])
def test_a_link_carries_its_text_and_names_the_sender(tmp_path, name):
    top = support.load_grc(support.EXAMPLES / f"{name}.grc", tmp_path)
    passed, failed = (support.listen(top, top.check_crc, port) for port in ("ok", "fail"))
    top.strobe.set_period(100)
    with support.running(top):
        support.wait_until(lambda: len(passed()) >= 3)
        assert not failed()
        top.set_index(6)
        support.wait_until(lambda: passed()[-1][0]["index"] == 6)
    assert passed()[0][0]["index"] == 3
    assert {text.tobytes() for _, text in passed()} == {b"Hello over the interlace!"}


@pytest.mark.parametrize("path", sorted(support.EXAMPLES.glob("*.grc")), ids=lambda path: path.stem)
def test_an_example_fits_a_small_laptop(tmp_path, monkeypatch, path):
    monkeypatch.setenv("TMPDIR", str(tmp_path))  # for the virtual air
    corners = [
        block["states"]["coordinate"] for block in yaml.safe_load(path.read_text())["blocks"]
    ]
    assert (np.max(corners, axis=0) <= [1000, 510]).all()
    top = support.load_grc(path, tmp_path)
    needed = top.top_widget.minimumSizeHint()
    assert needed.width() < top.width() <= 1280
    assert needed.height() < top.height() <= 680


def test_loopback_takes_a_design_file_and_its_rate(tmp_path):
    sequences = zczseq.SequenceSet(zczseq.Interlace(7, 48, [1, 2, 4]))
    zczseq.save(zczseq.Preamble(sequences, 672, 96, samp_rate=5e5), tmp_path / "link.json")
    text = (support.EXAMPLES / "loopback.grc").read_text()
    chosen = f"origin: file\n    path: {tmp_path / 'link.json'}"
    (tmp_path / "mine.grc").write_text(text.replace("origin: preset", chosen))
    top = support.load_grc(tmp_path / "mine.grc", tmp_path)
    heard = support.listen(top, top.detector)
    with support.running(top):
        support.wait_until(lambda: len(heard()) >= 2)
    assert places(heard()[:2]) == [(2, 97), (2, 50_097)]


def test_mapper_chain_sends_the_preambles_waveform(tmp_path):
    top = support.load_grc(support.EXAMPLES / "mapper_chain.grc", tmp_path)
    heard = support.listen(top, top.detector)
    with support.running(top):
        support.wait_until(lambda: len(heard()) >= 5)
    for n, burst in enumerate(heard()[:5]):  # the channel model drops the first three samples
        assert (burst["index"], round(burst["start"])) == (3, n * top.preamble.burst_len - 3)
        assert burst["gain"] == pytest.approx(1, abs=0.01)


def test_qpsk_packets_all_come_back():
    assert "50 of 50 payloads" in run_script("qpsk_packets.py")


def test_multi_user_tells_three_users_apart(tmp_path):
    top = support.load_grc(support.EXAMPLES / "multi_user.grc", tmp_path)
    top.detector.set_false_alarm(1e-9)
    heard = support.listen(top, top.detector)

    def settled():
        """The users of the first slot that no slider can have moved in."""
        users = heard()
        moved = [u["slot"] for u in users if u["index"] == 4 and round(u["start"]) % 100_000 == 20]
        is_over = moved and users[-1]["slot"] > moved[0] + 1
        return [user for user in users if is_over and user["slot"] == moved[0] + 1]

    with support.running(top):
        support.wait_until(lambda: len(heard()) >= 3)
        top.set_power_db(30)
        support.wait_until(lambda: ": 1 (50 dB), 4 (" in top.detector.status())
        top.set_delay(20)
        support.wait_until(settled)
    assert places(heard()[:3]) == [(1, 0), (4, 10), (6, 4)]
    users = settled()
    assert [(index, start % 100_000) for index, start in places(users)] == [(1, 0), (4, 20), (6, 4)]
    echoes = np.zeros(16, complex)
    echoes[[2, 6, 11]] = 0.7, 0.5j, -0.3
    np.testing.assert_allclose(users[2]["response"][0], echoes, atol=0.02)


def test_the_sounder_measures_all_eight_links():
    errors = [float(line.split()[-1]) for line in run_script("sounder.py").splitlines()[1:]]
    assert len(errors) == 8
    assert max(errors) < -35
