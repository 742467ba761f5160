# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_cfo_corrector
label: ZCZ CFO Corrector
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: unit_gain
  label: Also Remove Gain
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

templates:
  imports: from gnuradio import zczseq
  make: zczseq.cfo_corrector(unit_gain=${unit_gain})

documentation: |-
  Removes each burst's carrier frequency offset, from its start up to the next burst's. Connect it to a ZCZ Detector's output, ahead of a stock receiver whose loops cannot pull in a large offset.

  Also Remove Gain: divide by the burst's complex gain, so that the preamble comes out with a mean power of 1 and a phase of 0. Without it, the phase at the burst's start stays as it is.

  All tags pass; phase_est and amp_est are corrected along with the samples.

file_format: 1
