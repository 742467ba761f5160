# SPDX-License-Identifier: GPL-3.0-or-later
"""`hub`, `node`, `network` and `rx --track` on virtual USRPs."""

import json
import re
import time

import numpy as np
import pytest
from gnuradio.zczseq.cli import main
from gnuradio.zczseq.network import Node

from tests.radio import network
from tests.radio.network import Lab
from tests.radio.support import (
    TooSlow,
    finished,
    patient,
    read_until,
    started,
    unique,
    virtual,
    words,
)


def in_time(is_met, figures):
    """A figure of real time may be missed only because this machine was busy; try again then."""
    if not is_met:
        raise TooSlow(figures)


@patient
def test_three_nodes_lock_fill_every_slot_and_are_ranged(lead):
    figures = network.three_nodes(4, min(lead, 0.7))
    assert figures.ranged >= 0.95
    in_time(figures.lock <= 2 and figures.full >= 0.98, figures)


@patient
def test_nodes_come_late_or_again_and_the_hub_restarts(lead):
    figures = network.restarts(min(lead, 0.7))
    in_time(
        max(seconds for seconds, _ in figures[:3]) <= 2 and figures.undisturbed >= 0.98, figures
    )


@patient
def test_a_node_stops_sending_when_the_hub_does(lead):
    with Lab(min(lead, 0.7)) as lab:
        node = lab.node(1)
        network.listening(node)
        finished(lab.hub("--duration 1"))
        read_until(node.stderr, "lock lost")
        counts = [read_until(node.stderr, "not locked").split()[-1] for _ in range(2)]
        report = json.loads(network.stopped(node)[0])
    assert counts == [str(report["sent"])] * 2
    assert 10 < report["sent"] <= report["beacons"] + 15


@patient
def test_a_real_radio_s_delay_is_calibrated_at_a_known_distance(lead):
    with Lab(min(lead, 0.7), ",model=n210,delay=60.4,tick_step=1") as lab:
        node = lab.node(2)
        network.listening(node)
        out, err = lab.hub("--calibrate 820 --duration 1.5").communicate()
        in_time(out, err)
        network.stopped(node)
        assert json.loads(out) == {"index": 2, "delay": pytest.approx(120.8, abs=0.05)}
        node = lab.node(3, f"--delay {json.loads(out)['delay']}")
        rows = network.rows_of(lab.hub(), 10)
        network.stopped(node)
    assert np.median([row["range"] for row in rows]) == pytest.approx(1500, abs=15)


def test_one_command_shows_the_network(capsys):
    for seconds in 3, 15:  # on a busy machine the nodes take longer to start
        assert main(["network", "--nodes", "2", "--duration", str(seconds)]) == 0
        out, err = capsys.readouterr()
        if len(lines := out.splitlines()) == 3:
            break
    assert lines[0] in err
    for line, metres in zip(lines[1:], (150, 1500), strict=True):
        assert float(line.split()[5]) == pytest.approx(metres, abs=15)
        assert f"set: {metres} m" in line


@patient
def test_rx_tracks_two_senders_through_overflows(lead):
    air = unique()
    sender = virtual(air=air, channels=2, ppm=30)
    options = f"--channel 0,1 --index 2,5 --index-per-channel --period 40ms --lead {lead}"
    with started(words("tx", sender, options)) as tx:
        read_until(tx.stderr, "sending index")
        hearer = virtual(air=air, ppm=-10, overflow_every=0.5, restart=0.01)
        with started(words("rx", hearer, "--track 40ms --ppm 25 --count 80 --json")) as rx:
            out, err = finished(rx)
    rows = [row for row in map(json.loads, out.splitlines()) if not row["truncated"]]
    assert {row["index"] for row in rows} == {2, 5}
    slots, times = np.array(
        [(row["slot"], row["time"][0] % 1e6 + row["time"][1]) for row in rows]
    ).T
    np.testing.assert_allclose(times - times[0], (slots - slots[0]) * 0.04 * (1 - 40e-6), atol=1e-6)
    assert err.count("locked at slot") == 1
    assert float(re.findall(r"drift (\S+) ppm", err)[-1]) == pytest.approx(-40, abs=0.1)


@pytest.mark.parametrize(
    ("command", "args", "options", "cause"),
    [
        ("hub", {}, "--period 50ms", "add a name of its own"),
        ("hub", {"node": "a"}, "--period 10ms", "at least five bursts"),
        ("hub", {"node": "a"}, "--period 50ms --beacon 8", "--beacon must be"),
        ("node", {"node": "a"}, "--period 50ms --index 0", "index 0 is the beacon's"),
    ],
)
def test_mistakes_are_named(capsys, command, args, options, cause):
    assert main(words(command, virtual(**args), options)) == 2
    assert cause in capsys.readouterr().err


@patient
def test_a_node_whose_search_is_slower_than_the_radio_goes_on_answering(lead, capsys, monkeypatch):
    read_slot = Node._read_slot

    def slowly(*arguments):
        time.sleep(3 * network.PERIOD)
        return read_slot(*arguments)

    monkeypatch.setattr(Node, "_read_slot", slowly)
    air, options = unique(), f"--rate 1M --period 50ms --lead {min(lead, 0.7)}"
    with started(words("hub", virtual(air=air, node="hub"), options)) as hub:
        read_until(hub.stderr, "the zone reaches")
        line = words("node", virtual(air=air, node="a"), f"{options} --index 1 --duration 3 --json")
        assert main(line) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["beacons"] < 30  # of 60
    in_time(report["sent"] > 40, report)
