# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_interlaced_modulator
label: ZCZ Interlaced Modulator
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: preamble
  label: Preamble
  dtype: raw
  default: zczseq.preset("ds57")
- id: index
  label: Index
  dtype: int
  default: '0'
- id: peak
  label: Peak Amplitude
  dtype: real
  default: '0.7'
- id: length_tag
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part

inputs:
- domain: stream
  dtype: complex
- domain: message
  id: index
  optional: true

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ zczseq.companion.check_block() }

templates:
  imports: from gnuradio import zczseq
  make: zczseq.interlaced_modulator(${preamble}, ${index}, peak=${peak}, length_tag=${length_tag})
  callbacks:
  - |-
    follow(<% from gnuradio.zczseq import companion %>\
    ${ companion.settings_code(context, 'preamble', 'index') })
  - set_peak(${peak})

documentation: |-
  Sends each packet of a tagged stream as a preamble, and then as OFDM symbols on the preamble's subcarriers. It adds pilots and scrambles the values. A ZCZ Detector and a ZCZ Interlaced Demodulator bring them back.

  The input is complex values with a mean power of 1, such as those of Chunks to Symbols. Packets may have any length. The output has a length tag, as a USRP Sink takes it.

  Preamble: the ID of a ZCZ Preamble block, or a list such as [first, second]. The index then counts through the sequences of all.
  Index: the sequence that names this sender. A new value, or a number on the index port, counts from the next packet. An index tag on a packet's first value, as from a PDU's metadata, goes before it.
  Peak Amplitude: no sample is larger. The symbols' mean power lies 10.9 dB below it.
  Length Tag Key: the tag that begins a packet.

file_format: 1
