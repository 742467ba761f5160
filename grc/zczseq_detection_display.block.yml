# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_detection_display
label: ZCZ Detection Display
category: '[ZCZ Sequences]'
flags: [python, need_qt_gui]

parameters:
- id: span
  label: Time Span (s)
  dtype: real
  default: '20'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: detections

asserts:
- ${ zczseq.companion.check_block() }

templates:
  imports: from gnuradio import zczseq
  make: |-
    zczseq.detection_display(span=${span})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows who is being heard. A table holds each sender's latest detection, its count and its age. Plots show each sender's delay profile, and its SNR and carrier offset over time.

  Connect the detections port of a ZCZ Detector or a ZCZ Slot Detector, or the PDUs of the demodulator. Behind a slot detector, the profile is each user's impulse response within the slot.

  Time Span: the seconds that the plots look back, by this computer's clock.

file_format: 1
