# SPDX-License-Identifier: GPL-3.0-or-later
"""The USRP flowgraphs, compiled by grcc and run with no display."""

import pytest
import yaml

from tests.blocks import support
from tests.radio.support import unique, virtual


def load(name, tmp_path, args):
    (tmp_path / name).mkdir()
    path = support.EXAMPLES / f"{name}.grc"
    return support.load_grc(path, tmp_path / name, args=args, samp_rate=250e3, freq=100e6)


def follows_the_slider(sender, found):
    support.wait_until(lambda: len(found()) >= 2)
    assert {d["index"] for d in found()} == {3}
    sender.set_index(5)
    support.wait_until(lambda: found()[-1]["index"] == 5)
    assert all("time" in d and not d["ambiguous"] for d in found())


@pytest.mark.parametrize(
    "name", ["usrp_transmit", "usrp_receive", "usrp_loopback", "usrp_ofdm_link"]
)
def test_an_example_opens_only_the_virtual_usrp_by_default(name):
    graph = yaml.safe_load((support.EXAMPLES / f"{name}.grc").read_text())
    parameters = {block["name"]: block["parameters"] for block in graph["blocks"]}
    assert parameters["args"]["value"].startswith("type=zczvirt")
    addresses = {each["dev_addr"] for each in parameters.values() if "dev_addr" in each}
    # Through a variable: GRC would take a failing expression in the field itself for text, and
    # UHD would then open any radio that it finds.
    assert addresses == {"device"}
    assert parameters["device"]["value"] == "radio.device_args(args)"


def test_the_loopback_example_finds_what_it_sends(tmp_path):
    top = load("usrp_loopback", tmp_path, virtual())
    found = support.listen(top, top.detector)
    with support.running(top):
        follows_the_slider(top, found)
        support.wait_until(lambda: top.display.count and top.bursts.count)
        support.wait_until(lambda: "underflows: " in top.get_trouble())


def test_the_receive_example_finds_what_the_transmit_example_sends(tmp_path):
    air = unique()
    sender = load("usrp_transmit", tmp_path, virtual(air=air))
    receiver = load("usrp_receive", tmp_path, virtual(air=air, cfo=250))
    found = support.listen(receiver, receiver.detector)
    with support.running(receiver), support.running(sender):
        follows_the_slider(sender, found)
        support.wait_until(lambda: sender.get_sent() >= 3)
    assert found()[0]["cfo"] == pytest.approx(250, abs=5)


def test_the_link_example_carries_its_text(tmp_path):
    top = load("usrp_ofdm_link", tmp_path, virtual(delay=50.3, cfo=250))
    passed, failed = (support.listen(top, top.check_crc, port) for port in ("ok", "fail"))
    with support.running(top):
        support.wait_until(lambda: len(passed()) >= 3)
    assert not failed()
    assert {(about["index"], text.tobytes()) for about, text in passed()} == {(3, top.text)}
