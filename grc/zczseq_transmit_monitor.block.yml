# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_transmit_monitor
label: ZCZ Transmit Monitor
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: source
  label: Preamble Source ID
  dtype: string
- id: log
  label: Log Trouble
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- domain: message
  id: async_msgs

asserts:
- ${ zczseq.companion.require(source == '' or source.isidentifier(), 'source must be the ID of a block, or empty') }

templates:
  imports: from gnuradio import zczseq
  make: |-
    zczseq.transmit_monitor(
    % if source():
        source=lambda: self.${source()},
    % endif
        log=${log})

documentation: |-
  Counts the late bursts and underflows that a USRP Sink reports. Connect the two async_msgs ports.

  Preamble Source ID: the block that sends the timed bursts. With it, each late burst counts once. Without it the count is the radio's reports, of which there is one for each late packet.
  Log Trouble: print the counts whenever they grow, at most once a second.

  To show the counts in a QT GUI Label, point a Function Probe at this block's function "status"; "late" and "underflows" give the numbers.

file_format: 1
