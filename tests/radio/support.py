"""Virtual USRPs for tests. No test opens any other: looking for one broadcasts on the network."""

import uuid
from fractions import Fraction

import numpy as np
import pmt
from gnuradio import blocks, gr, uhd
from gnuradio.zczseq import radio

from tests.blocks import support

EPOCH = 1_700_000_000  # too large for one double to hold to the sample
LEAD = 1.0  # seconds; the stall that a timed burst survives


def unique():
    return uuid.uuid4().hex


def virtual(**settings):
    """The arguments of a new device that hears no other test's, and that no stall overflows."""
    settings = {"type": "zczvirt", "serial": unique(), "air": unique(), "buffer": 60} | settings
    return ",".join(f"{key}={value}" for key, value in settings.items())


def open_sink(args, rate=250e3, freq=915e6):
    sink = uhd.usrp_sink(radio.device_args(args), _stream(), "packet_len")
    return _tuned(sink, rate, freq)


def open_source(args, rate=250e3, freq=915e6):
    return _tuned(uhd.usrp_source(radio.device_args(args), _stream()), rate, freq)


def _stream():
    return uhd.stream_args(cpu_format="fc32", channels=[0])


def _tuned(block, rate, freq):
    block.set_samp_rate(rate)
    block.set_center_freq(uhd.tune_request(freq), 0)
    block.set_time_now(uhd.time_spec(EPOCH, 0.0))
    return block


def since_epoch(time):
    """Seconds after EPOCH of a (whole seconds, fraction)."""
    return float(time[0] - EPOCH + Fraction(time[1]))


def timed(bursts):
    """A source of (seconds after EPOCH, samples) bursts, tagged for a USRP sink."""
    tags, offset = [], 0
    for seconds, samples in bursts:
        when = pmt.make_tuple(pmt.from_uint64(EPOCH + int(seconds // 1)), pmt.to_pmt(seconds % 1))
        tags += [
            support.tag(offset, "packet_len", len(samples)),
            support.tag(offset, "tx_time", when),
        ]
        offset += len(samples)
    return support.source(np.concatenate([samples for _, samples in bursts]), tags)


def capture(source, seconds, *chains):
    """Receive that many seconds' worth of samples beside other chains; return the vector sink."""
    top, kept = gr.top_block(), blocks.vector_sink_c()
    head = blocks.head(gr.sizeof_gr_complex, round(seconds * source.get_samp_rate()))
    top.connect(source, head, kept)
    for chain in chains:
        top.connect(*chain)
    support.run(top)
    return kept
