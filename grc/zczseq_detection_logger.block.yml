# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_detection_logger
label: ZCZ Detection Logger
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: detections.csv

inputs:
- domain: message
  id: detections

asserts:
- ${ zczseq.companion.check_block() }

templates:
  imports: from gnuradio import zczseq
  make: |-
    <% from gnuradio.zczseq import companion %>\
    zczseq.detection_logger(
        zczseq.companion.locate(${path}, __file__, ${ repr(companion.flowgraph_file()) }, to_write=True))

documentation: |-
  Writes a line for each detection, as soon as it comes. The file can be read while it grows, and keeps every line if the flowgraph is killed. The input may also be a PDU from the demodulator or from Burst to PDU.

  File: a name that ends in .csv gives CSV, and .jsonl gives one JSON object a line. A log that exists is added to, and any other file is refused. A relative path begins at the flowgraph's folder.

file_format: 1
