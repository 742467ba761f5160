# SPDX-License-Identifier: GPL-3.0-or-later
import gc
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.zczseq.blocks.base._base import Block

from tests.blocks import support


class Copy(Block):
    def __init__(self, fail_in=None):
        super().__init__("copy", [np.complex64], [np.complex64])
        self.fail_in, self.received = fail_in, []
        self._receive("in", Copy._note)

    def _note(self, message):
        self.received.append(pmt.to_long(message))

    def _step(self, name):
        if name == self.fail_in:
            raise ValueError(name)

    def _start(self):
        self._step("start")

    def _needed(self, noutput_items):
        self._step("forecast")
        return 1

    def _work(self, inputs, outputs):
        self._step("work")
        count = min(len(inputs[0]), len(outputs[0]))
        outputs[0][:count] = inputs[0][:count]
        self.consume(0, count)
        return count

    def _stop(self):
        self._step("stop")


def test_a_block_lives_as_long_as_its_flowgraph_and_no_longer():
    top, sink, block = gr.top_block(), blocks.vector_sink_c(), Copy()
    top.connect(blocks.vector_source_c([1, 2, 3]), block, sink)
    native = weakref.ref(block.gateway)
    del block
    for _ in range(2):  # a finished flowgraph may be started again, so its blocks must stay
        gc.collect()
        support.run(top)
    assert sink.data() == [1, 2, 3]
    assert native() is not None

    del top
    gc.collect()
    assert native() is None


def test_a_block_that_outlives_its_flowgraph_stays_for_an_unknown_one():
    block, top = Copy(), gr.top_block()
    top.connect(blocks.null_source(gr.sizeof_gr_complex), block)
    del top
    gc.collect()
    block.to_basic_block()  # as for `primitive_connect`
    alive = weakref.ref(block)
    del block
    gc.collect()
    assert alive() is not None


def test_a_block_can_be_used_by_code_that_is_in_no_module():
    assert eval("block.to_basic_block().name()", {"block": Copy()}) == "copy"


@pytest.mark.parametrize("is_in_hier_block", [True, False])
def test_a_block_whose_flowgraph_is_not_known_stays(is_in_hier_block):
    top, sink, source = gr.top_block(), blocks.vector_sink_c(), blocks.vector_source_c([1, 2, 3])
    if is_in_hier_block:
        hier = gr.hier_block2("hier", *[gr.io_signature(1, 1, 8)] * 2)
        hier.connect(hier, Copy(), hier)
        top.connect(source, hier, sink)
        del hier
    else:
        top.connect(source, Copy().to_basic_block(), sink)
    gc.collect()
    support.run(top)
    assert sink.data() == [1, 2, 3]


@pytest.mark.parametrize("step", ["start", "forecast", "work", "stop"])
def test_an_exception_ends_the_run_and_is_kept(step):
    block = Copy(fail_in=step)
    support.through(support.source(np.ones(100_000)), block)
    assert str(block.error) == step


def test_a_bad_message_is_dropped():
    top, block = gr.top_block(), Copy()
    top.connect(blocks.null_source(8), blocks.throttle(8, 1e4), block, blocks.null_sink(8))
    with support.running(top):
        for message in (pmt.intern("seven"), pmt.from_long(7)):
            block.to_basic_block()._post(pmt.intern("in"), message)
        support.wait_until(lambda: block.received)
    assert block.received == [7]
