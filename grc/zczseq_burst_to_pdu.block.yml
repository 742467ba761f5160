# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_burst_to_pdu
label: ZCZ Burst to PDU
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: payload
  label: From
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Preamble, Payload]
- id: length
  label: Length (samples)
  dtype: raw
  default: None
- id: before
  label: Samples Before
  dtype: raw
  default: '0'
  hide: ${ 'none' if before else 'part' }

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: message
  id: pdus
  optional: true

asserts:
- ${ zczseq.companion.check_block() }

templates:
  imports: from gnuradio import zczseq
  make: zczseq.burst_to_pdu(${length}, before=${before}, payload=${payload})

documentation: |-
  Sends each burst's samples as a PDU, with the detection as its metadata. Connect it to a ZCZ Detector's output, or to a ZCZ CFO Corrector's. A QT GUI sink of type Complex Message draws the PDUs, and the stock PDU blocks take them.

  From: the preamble's first sample, or the first one after it.
  Length: the samples from there. None is the preamble's length.
  Samples Before: how many to put in front of that.

  A burst that an overflow or the stream's edge cuts is dropped. To show the counts in a QT GUI Label, point a Function Probe at this block's function "status".

file_format: 1
