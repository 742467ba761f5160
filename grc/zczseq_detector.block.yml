# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_detector
label: ZCZ Detector
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: preamble
  label: Preamble
  dtype: raw
  default: zczseq.preset("ds57")
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: part
- id: max_cfo
  label: Max CFO (Hz)
  dtype: real
  default: '0'
- id: false_alarm
  label: False Alarms per Sample
  dtype: real
  default: 1e-12
  hide: ${ 'part' if false_alarm == 1e-12 else 'none' }
- id: indices
  label: Indices
  dtype: raw
  default: None
  hide: ${ 'part' if indices is None else 'none' }
- id: passthrough
  label: Stream Output
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: start_tag
  label: Detection Tag
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if passthrough else 'all' }
- id: index_tag
  label: Index Tag
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if passthrough else 'all' }
- id: stock_tags
  label: Stock Tags
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'all' if not passthrough else 'none' if stock_tags else 'part' }
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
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
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }
  hide: ${ not passthrough }
- domain: message
  id: detections
  optional: true

asserts:
- ${ zczseq.companion.check_block() }

templates:
  imports: from gnuradio import zczseq
  make: |-
    zczseq.detector(
        (${preamble}),
        passthrough=${passthrough},
        samp_rate=${samp_rate},
        max_cfo=${max_cfo},
        false_alarm=${false_alarm},
        indices=(${indices}),
        threads=${threads},
        antennas=${antennas},
        start_tag=${start_tag},
        index_tag=${index_tag},
        stock_tags=${stock_tags})
  callbacks:
  - |-
    follow(<% from gnuradio.zczseq import companion %>\
    ${ companion.settings_code(context, 'preamble', 'indices') })
  - set_samp_rate(${samp_rate})
  - set_max_cfo(${max_cfo})
  - set_false_alarm(${false_alarm})

documentation: |-
  Finds preambles in a stream, at any input level, and reports each burst once.

  The detections port sends a dictionary for each: index, start (in samples), cfo (Hz), gain, snr_db, score, ambiguous, truncated, paths, frequency_response, and time if the stream has rx_time tags. The stream leaves unchanged, with the same dictionary as a zcz_start tag on the burst's first sample.

  Preamble: the ID of a ZCZ Preamble block, or a list of them.
  Sample Rate: turns offsets into Hz. An rx_rate tag replaces it.
  Max CFO: the largest carrier frequency offset to search. Two radios without a shared clock need some ppm of their carrier frequency. A wider search takes more CPU.
  False Alarms per Sample: the chance that noise gives a detection. This is the only sensitivity setting.
  Indices: the sequence to report, a list of them, or None for all.
  Stream Output: choose No if you need only the messages.
  Detection Tag: write zcz_start. The demodulator, CFO Corrector and Burst to PDU need it, but it is too long for a time sink to draw.
  Index Tag: write zcz_index, a short tag with the index, which a time sink can draw and trigger on.
  Stock Tags: also write the Correlation Estimator's tags (corr_est, phase_est, time_est, amp_est) and a zcz_payload trigger, on the first sample after the burst. To have the detection on a Header/Payload Demux's header, list zcz_start among its special tags.
  Threads: spreads the search over cores. The results are the same.
  Antennas: one input and one output for each; their evidence adds. rx_time and rx_rate are read from the first input, and the detector's tags are written on every output.

  The block warns once each of I and Q swapped, a design that does not match, interference, and candidates that it left unexamined to keep up.

  To show the latest detection in a QT GUI Label, point a Function Probe at this block's function "status".

file_format: 1
