id: zczseq_transmit_monitor
label: ZCZ Transmit Monitor
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: log
  label: Log Trouble
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- domain: message
  id: async_msgs

templates:
  imports: from gnuradio import zczseq
  make: zczseq.transmit_monitor(log=${log})

documentation: |-
  Counts the late bursts and underflows that a USRP Sink reports. Connect the two async_msgs ports.

  Log Trouble: print the counts whenever they grow, at most once a second.

  To show the counts in a QT GUI Label, point a Function Probe at this block's function "status"; "late" and "underflows" give the numbers. A radio may report one late burst several times.

file_format: 1
