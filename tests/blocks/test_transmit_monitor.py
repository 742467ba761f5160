# SPDX-License-Identifier: GPL-3.0-or-later
"""With gr-uhd's own reports it is tested on the virtual USRP, which cannot cause them all."""

import pmt
from gnuradio import blocks, gr, zczseq

from tests.blocks import support


def report(*codes):
    listed = pmt.PMT_NIL
    for code in codes:
        listed = pmt.cons(pmt.intern(code), listed)
    fields = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), listed)
    return pmt.cons(pmt.intern("uhd_async_msg"), fields)


def test_each_kind_of_trouble_is_counted_even_after_the_flowgraph_has_ended():
    top, monitor = gr.top_block(), zczseq.transmit_monitor(log=False)
    top.msg_connect(blocks.message_strobe(report("burst_ack"), 50), "strobe", monitor, "async_msgs")

    def post(message):
        monitor.to_basic_block()._post(pmt.intern("async_msgs"), message)

    with support.running(top):
        post(report("underflow_in_packet", "seq_error"))
        post(report("time_error"))
        support.wait_until(monitor.late)
    post(report("time_error", "underflow"))
    assert monitor.status() == "late: 2, underflows: 3"
