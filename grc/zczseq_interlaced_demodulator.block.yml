# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_interlaced_demodulator
label: ZCZ Interlaced Demodulator
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: preamble
  label: Preamble
  dtype: raw
  default: zczseq.preset("ds57")
- id: packet_len
  label: Packet Length (values)
  dtype: raw
  default: '240'
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- domain: message
  id: packets
  optional: true

asserts:
- ${ zczseq.companion.check_block() }

templates:
  imports: from gnuradio import zczseq
  make: zczseq.interlaced_demodulator(${preamble}, ${packet_len}, antennas=${antennas})
  callbacks:
  - |-
    follow(<% from gnuradio.zczseq import companion %>\
    ${ companion.settings_code(context, 'preamble', 'packet_len') })

documentation: |-
  Brings back the packets of a ZCZ Interlaced Modulator. Connect it to a ZCZ Detector's output.

  For each burst it removes the carrier offset, equalises with the detector's channel estimate, and follows the phase and the sample clock. The packets port sends a PDU of the values, at their own scale. Its metadata is the detection, whose index tells who sent it, with evm_db and clock_ppm added.

  Preamble: the ID of a ZCZ Preamble block, or a list such as [first, second]. The bursts of other designs are passed over.
  Packet Length: the complex values in each packet, as at the modulator's input.
  Antennas: one input for each of the detector's outputs. They are combined.

  A packet that an overflow or the stream's end cuts is dropped. To show the counts in a QT GUI Label, point a Function Probe at this block's function "status".

file_format: 1
