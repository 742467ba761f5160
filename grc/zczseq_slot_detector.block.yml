# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_slot_detector
label: ZCZ Slot Detector
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: preamble
  label: Preamble
  dtype: raw
  default: zczseq.preset("ds57")
- id: timing
  label: Slots From
  dtype: enum
  default: stream
  options: [stream, time, tag, track]
  option_labels: [Stream start, Device time, Tag, Tracking]
- id: start_time
  label: Start Time (s)
  dtype: raw
  default: '0'
  hide: ${ 'none' if timing == 'time' else 'all' }
- id: slot_tag
  label: Tag Key
  dtype: string
  default: zcz_start
  hide: ${ 'none' if timing == 'tag' else 'all' }
- id: period
  label: Period (samples)
  dtype: raw
  default: '10000'
- id: offset
  label: Slot Delay (samples)
  dtype: real
  default: '0'
  hide: ${ 'all' if timing == 'track' else 'none' }
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: part
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: part
- id: max_cfo
  label: Max CFO (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if max_cfo else 'part' }
- id: false_alarm
  label: False Alarms per Slot
  dtype: real
  default: 1e-3
  hide: ${ 'part' if false_alarm == 1e-3 else 'none' }
- id: indices
  label: Indices
  dtype: raw
  default: None
  hide: ${ 'part' if indices is None else 'none' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- domain: message
  id: detections
  optional: true
- domain: message
  id: responses
  optional: true
- domain: message
  id: lock
  optional: true
  hide: ${ timing != 'track' }

asserts:
- ${ zczseq.companion.check_block() }

templates:
  imports: from gnuradio import zczseq
  make: |-
    zczseq.slot_detector(
        (${preamble}),
        ${period},
    % if timing == 'track':
        track=True,
    % else:
        offset=${offset},
    % endif
        antennas=${antennas},
        samp_rate=${samp_rate},
        max_cfo=${max_cfo},
        false_alarm=${false_alarm},
    % if timing == 'time':
        start_time=(${start_time}),
    % elif timing == 'tag':
        slot_tag=${slot_tag},
    % endif
        indices=(${indices}))
  callbacks:
  - |-
    follow(<% from gnuradio.zczseq import companion %>\
    ${ companion.settings_code(context, 'preamble', 'indices') })
  - set_samp_rate(${samp_rate})
  - set_max_cfo(${max_cfo})
  - set_false_alarm(${false_alarm})

documentation: |-
  Finds every user in periodic slots, and estimates each one's channel. Users may send at the same time, as long as their delays lie within the zone and their carrier offsets within Max CFO.

  The detections port sends a dictionary for each user, as the ZCZ Detector does, with slot and response added. The responses port sends a PDU for each slot that has users: all impulse responses side by side, by sequence and then by antenna. A ZCZ Detection Display on the detections port draws the responses.

  Preamble: the ID of a ZCZ Preamble block, or a list of them. With a list, responses sends a PDU for each preamble that has users, with its place in the list as preamble in the metadata.
  Slots From:
    Stream start: slot 0 begins Slot Delay samples into the stream.
    Device time: Slot Delay samples after Start Time, in seconds or as (whole seconds, fraction). The stream needs rx_time tags.
    Tag: Slot Delay samples after each tag, such as the zcz_start of a ZCZ Detector whose Indices name only the beacon.
    Tracking: it finds the slots from their bursts, given only the period, and follows their drift. The lock port then sends a dictionary with locked, slot and drift_ppm whenever the timing is found or lost.
  Slot Delay: if it is negative, the slot lies before that place.
  Period: samples from one slot to the next; may be fractional. With a tag, None gives one slot for each tag.
  Antennas: one input for each. Tags are read from the first.
  Sample Rate: turns offsets into Hz. An rx_rate tag replaces it.
  Max CFO: the largest carrier frequency offset to search; each user has its own. A wider search takes more CPU.
  False Alarms per Slot: the chance that noise gives a detection.
  Indices: the sequence to report, a list of them, or None for all.

  To show the latest slot in a QT GUI Label, point a Function Probe at this block's function "status".

file_format: 1
