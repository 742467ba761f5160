# SPDX-License-Identifier: GPL-3.0-or-later
"""QPSK packets behind a ZCZ preamble, through a channel with a carrier offset.

The detector stands where `corr_est_cc` would, and `cfo_corrector` removes the offset. All else in
the receiver is stock: the detector's tags set the gain and the Costas loop's phase, and tell the
demultiplexer where each header begins.
"""

import cmath
import sys

import numpy as np
import pmt
from gnuradio import blocks, channels, digital, gr, pdu, zczseq

SAMP_RATE = 1e6  # one sample for each symbol
OFFSET = 10e3  # Hz: 18 subcarriers of the preamble, and far more than a Costas loop pulls in
SNR_DB = 20
LENGTH = "packet_len"

PREAMBLE = zczseq.preset("ds57")
QPSK = digital.constellation_calcdist(
    np.exp(1j * np.pi / 4 * np.array([1, 3, 7, 5])), [], 4, 1
).base()
HEADER_SYMBOLS = 16
HEADER = digital.packet_header_default(HEADER_SYMBOLS, LENGTH, "packet_num", 2)


def transmitter(top: gr.top_block, payloads: list[bytes]) -> gr.basic_block:
    """Connect payloads → header and symbols → preamble. Return the last block."""
    starts = np.cumsum([0, *map(len, payloads)]).tolist()
    tags = [
        gr.python_to_tag((start, pmt.intern(LENGTH), pmt.from_long(len(payload)), pmt.PMT_F))
        for start, payload in zip(starts, payloads, strict=False)
    ]
    source = blocks.vector_source_b(list(b"".join(payloads)), False, 1, tags)
    dibits = blocks.repack_bits_bb(8, 2, LENGTH)
    packet = blocks.tagged_stream_mux(gr.sizeof_char, LENGTH)
    # This peak gives the preamble the symbols' power, so that `amp_est` suits both.
    inserter = zczseq.preamble_inserter(PREAMBLE, index=5, peak=PREAMBLE.peak)
    top.connect(source, dibits, digital.packet_headergenerator_bb(HEADER, LENGTH), (packet, 0))
    top.connect(dibits, (packet, 1))
    top.connect(packet, digital.chunks_to_symbols_bc(QPSK.points()), inserter)
    return inserter


def channel(top: gr.top_block, sent: gr.basic_block) -> gr.basic_block:
    """Connect silence around the packets, loss, a phase, the offset and noise."""
    gain = 0.05 * cmath.exp(2j)
    noise = abs(gain) * 10 ** (-SNR_DB / 20)
    model = channels.channel_model(noise, OFFSET / SAMP_RATE, 1, [gain], block_tags=True)
    silence = blocks.vector_insert_c([0] * 500, 2**30)
    top.connect(sent, silence, model)
    return model


def receiver(top: gr.top_block, received: gr.basic_block) -> blocks.message_debug:
    """Connect the detector and the stock receiver. Return the block that stores the payloads."""
    demux = digital.header_payload_demux(
        HEADER_SYMBOLS, 1, 0, LENGTH, "zcz_payload", False, gr.sizeof_gr_complex
    )
    top.connect(
        received,
        zczseq.detector(PREAMBLE, samp_rate=SAMP_RATE, max_cfo=12e3, stock_tags=True),
        zczseq.cfo_corrector(),
        blocks.multiply_by_tag_value_cc("amp_est"),
        demux,
    )
    parser, store = digital.packet_headerparser_b(HEADER), blocks.message_debug()
    top.connect((demux, 0), *demodulator(), parser)
    top.msg_connect(parser, "header_data", demux, "header_data")
    to_messages = pdu.tagged_stream_to_pdu(gr.types.byte_t, LENGTH)
    to_bytes = blocks.repack_bits_bb(2, 8, LENGTH, True)
    top.connect((demux, 1), *demodulator(), to_bytes, to_messages)
    top.msg_connect(to_messages, "pdus", store, "store")
    return store


def demodulator() -> list[gr.basic_block]:
    """Behind the demultiplexer the loop sees only symbols; a preamble would pull it off lock."""
    return [digital.costas_loop_cc(0.03, 4), digital.constellation_decoder_cb(QPSK)]


def main() -> int:
    rng = np.random.default_rng(1)
    payloads = [rng.bytes(length) for length in rng.integers(20, 200, size=50)]
    top = gr.top_block()
    # The channel model keeps the stream's last samples, so one more packet pushes the others out.
    store = receiver(top, channel(top, transmitter(top, [*payloads, bytes(8)])))
    top.run()
    messages = [store.get_message(n) for n in range(store.num_messages())]
    recovered = [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]
    intact = sum(payload in recovered for payload in payloads)
    print(f"{intact} of {len(payloads)} payloads came back intact")
    return 0 if intact == len(payloads) else 1


if __name__ == "__main__":
    sys.exit(main())
