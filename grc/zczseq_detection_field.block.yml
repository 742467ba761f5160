# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_detection_field
label: ZCZ Detection Field
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: field
  label: Field
  dtype: enum
  default: snr_db
  options: [index, preamble, start, time, cfo, gain, snr_db, score, ambiguous, truncated,
    frequency_response, slot, response, evm_db, clock_ppm]
  option_labels: [Index, Place in the list of preambles, Start (samples), Device time (s), CFO (Hz),
    Gain, SNR (dB), Score, Ambiguous, Truncated, Frequency response, Slot number,
    Impulse response in a slot, EVM of a packet (dB), Clock error in a packet (ppm)]
- id: pdu
  label: Send As
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Pair, PDU]
- id: key
  label: Key of the Pair
  dtype: string
  hide: ${ 'all' if pdu else 'none' if key else 'part' }
- id: indices
  label: Indices
  dtype: raw
  default: None
  hide: ${ 'part' if indices is None else 'none' }

inputs:
- domain: message
  id: detections

outputs:
- domain: message
  id: out
  optional: true

asserts:
- ${ zczseq.companion.check_block() }

templates:
  imports: from gnuradio import zczseq
  make: zczseq.detection_field('${field}', pdu=${pdu}, key=${key}, indices=(${indices}))
  callbacks:
  - set_indices((${indices}))

documentation: |-
  Takes one field out of each detection, for the stock blocks that drop a dictionary. The input may also be a PDU from the demodulator or from Burst to PDU.

  Send As:
    Pair: (key . value), for Message Pair to Var, a QT GUI gauge or a command port.
    PDU: for the PDU blocks, and for QT GUI sinks of type Float Message. The gain and the responses are complex. The metadata is the detection.
  Key of the Pair: such as freq. If it is empty, the key is the field's name.
  Indices: pass on only this sender, or a list of them. None passes all.

file_format: 1
