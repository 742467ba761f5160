# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_correlator
label: ZCZ Correlator
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: preamble
  label: Preamble
  dtype: raw
  default: zczseq.preset("ds57")
- id: indices
  label: Indices
  dtype: raw
  default: '[0]'

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ zczseq.companion.sequence_count(preamble) if indices is None else len(indices) if hasattr(indices, '__len__') else 1 }

asserts:
- ${ zczseq.companion.check_block() }

templates:
  imports: from gnuradio import zczseq
  make: zczseq.correlator(${preamble}, (${indices}))
  callbacks:
  - |-
    follow(<% from gnuradio.zczseq import companion %>\
    ${ companion.settings_code(context, 'preamble', 'indices') })

documentation: |-
  Correlates the stream with whole bursts, one output for each index. A burst that starts at sample m gives its complex gain at output sample m. Tags keep their offsets, so behind a ZCZ Detector each zcz_start tag sits on its peak.

  This is for looking at. The other peaks are the sequences' ghosts, and a threshold cannot tell them from bursts: to find bursts, use the ZCZ Detector.

  Preamble: the ID of a ZCZ Preamble block, or a list such as [first, second]. The index then counts through the sequences of all.
  Indices: a sequence, a list such as [0, 3], or None for all. They may change while running, but not their number.

file_format: 1
