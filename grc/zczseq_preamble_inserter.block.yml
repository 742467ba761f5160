# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_preamble_inserter
label: ZCZ Preamble Inserter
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
  make: zczseq.preamble_inserter(${preamble}, ${index}, peak=${peak}, length_tag=${length_tag})
  callbacks:
  - |-
    follow(<% from gnuradio.zczseq import companion %>\
    ${ companion.settings_code(context, 'preamble', 'index') })
  - set_peak(${peak})

documentation: |-
  Puts a preamble in front of each packet of a tagged stream. The length tag grows by the preamble's length. It moves to the new first sample, as do tx_time, tx_sob, tx_freq and tx_command; other tags stay on their samples.

  Preamble: the ID of a ZCZ Preamble block, or a list such as [first, second]. The index then counts through the sequences of all.
  Index: which sequence. A new value, or a number on the index port, counts from the next packet. An index tag on a packet's first sample, as from a PDU's metadata, goes before it.
  Peak Amplitude: the largest magnitude in the whole set of preambles. The packet is not scaled.
  Length Tag Key: the tag that begins a packet. Samples outside packets pass unchanged, with one warning.

file_format: 1
