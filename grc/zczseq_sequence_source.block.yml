# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_sequence_source
label: ZCZ Sequence Source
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
- id: domain
  label: Domain
  dtype: enum
  default: modulation
  options: [modulation, time]
  option_labels: [Subcarrier values, Time samples]
- id: count
  label: Periods
  dtype: int
  default: '0'
  hide: ${ 'none' if count else 'part' }

inputs:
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
  make: zczseq.sequence_source(${preamble}, ${index}, '${domain}', ${count})
  callbacks:
  - |-
    follow(<% from gnuradio.zczseq import companion %>\
    ${ companion.settings_code(context, 'preamble', 'index') })

documentation: |-
  Repeats one sequence of a preamble's set. Each period begins with a packet_len tag.

  Preamble: the ID of a ZCZ Preamble block, or a list such as [first, second]. The index then counts through the sequences of all.
  Index: which sequence. A new value, or a number on the index port, counts from the next period.
  Domain: Subcarrier values are the values on the used subcarriers, for the ZCZ Interlaced Mapper. Time samples are the sequence itself, one sample per chip, with no prefix.
  Periods: how many to send. 0 never ends.

  For finished bursts, use ZCZ Preamble Source.

file_format: 1
