# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_interlaced_mapper
label: ZCZ Interlaced Mapper
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: preamble
  label: Preamble
  dtype: raw
  default: zczseq.preset("ds57")
- id: length_tag
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part
- id: length_unit
  label: Length Tag Counts
  dtype: enum
  default: vectors
  options: [vectors, samples]
  option_labels: [Vectors, Prefixed samples]

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
  vlen: ${ preamble.fft_len }

asserts:
- ${ zczseq.companion.check_block() }

templates:
  imports: from gnuradio import zczseq
  make: |-
    zczseq.interlaced_mapper(
        ${preamble}.sequence_set, ${preamble}.fft_len, ${preamble}.first_bin,
    % if length_unit == 'samples':
        cp_len=${preamble}.cp_len,
    % endif
        length_tag=${length_tag})
  callbacks:
  - |-
    follow(<% from gnuradio.zczseq import companion %>\
    ${ companion.settings_code(context, 'preamble') })

documentation: |-
  Puts a stream of values, a sequence or any data, on the subcarriers of an interlace. Each run of as many values as there are used subcarriers becomes one vector; the other bins are zero.

  DC is in the middle of the vector. Follow this block with a reverse FFT that has Shift on and no window, and an OFDM Cyclic Prefixer.

  Preamble: the ID of a ZCZ Preamble block. It gives the subcarriers, the FFT length and the first bin.
  Length Tag Key: the tag that gives a packet's length. All tags move to their value's vector.
  Length Tag Counts:
    Vectors: for a cyclic prefixer with the same Length Tag Key. A whole packet must fit that block's buffers, which by default hold 4096 samples.
    Prefixed samples: for packets of any length. Leave the prefixer's Length Tag Key empty; the tag is then right behind it.

file_format: 1
