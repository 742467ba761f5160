# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_interlaced_demapper
label: ZCZ Interlaced Demapper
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

inputs:
- domain: stream
  dtype: complex
  vlen: ${ preamble.fft_len }

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ zczseq.companion.check_block() }

templates:
  imports: from gnuradio import zczseq
  make: |-
    zczseq.interlaced_demapper(
        ${preamble}.sequence_set, ${preamble}.fft_len, ${preamble}.first_bin,
        length_tag=${length_tag})
  callbacks:
  - |-
    follow(<% from gnuradio.zczseq import companion %>\
    ${ companion.settings_code(context, 'preamble') })

documentation: |-
  Takes the values on an interlace's subcarriers out of each vector, lowest subcarrier first. It undoes the ZCZ Interlaced Mapper.

  DC is in the middle of the vector, as a forward FFT with Shift on gives it.

  Preamble: the ID of a ZCZ Preamble block. It gives the subcarriers, the FFT length and the first bin.
  Length Tag Key: a tag with this key counts values afterwards. All tags move to their vector's first value.

file_format: 1
