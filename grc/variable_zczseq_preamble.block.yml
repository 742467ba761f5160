# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_zczseq_preamble
label: ZCZ Preamble
category: '[ZCZ Sequences]'
flags: [show_id, python]

parameters:
- id: origin
  label: From
  dtype: enum
  default: preset
  options: [preset, file, parameters, tones, prach]
  option_labels: [Preset, Design file, Parameters, Tones and values, PRACH cell]
  hide: part
- id: preset
  label: Preset
  dtype: string
  default: ds57
  options: [ds133, ds57, nru15-0, nru15-1, nru15-2, nru15-3, nru15-4, nru15-5, nru15-6, nru15-7,
    nru15-8, nru15-9, nru30-0, nru30-1, nru30-2, nru30-3, nru30-4]
  hide: ${ 'none' if origin == 'preset' else 'all' }
- id: path
  label: Design File
  dtype: file_open
  hide: ${ 'none' if origin == 'file' else 'all' }
- id: subband_size
  label: Subband Size
  dtype: int
  default: '57'
  hide: &parameter ${ 'none' if origin == 'parameters' else 'all' }
- id: subbands
  label: Subbands
  dtype: int
  default: '16'
  hide: *parameter
- id: offsets
  label: Subcarrier Offsets
  dtype: int_vector
  default: '[1, 2, 4, 14, 33, 37, 44, 53]'
  hide: *parameter
- id: long_sequence
  label: Long Sequence
  dtype: raw
  default: None
  hide: &detail ${ 'part' if origin == 'parameters' else 'all' }
- id: short_sequences
  label: Short Sequences
  dtype: raw
  default: None
  hide: *detail
- id: bins
  label: Bins
  dtype: raw
  default: range(-31, 32)
  hide: ${ 'none' if origin == 'tones' else 'all' }
- id: values
  label: Values
  dtype: raw
  default: zczseq.zadoff_chu(63, 25)
  hide: ${ 'part' if origin == 'tones' else 'all' }
- id: zone
  label: Zone (samples)
  dtype: raw
  default: None
  hide: ${ 'part' if origin == 'tones' else 'all' }
- id: roots
  label: Roots
  dtype: raw
  default: '[129]'
  hide: &prach ${ 'none' if origin == 'prach' else 'all' }
- id: ncs
  label: Ncs (chips)
  dtype: int
  default: '13'
  hide: *prach
- id: length
  label: Sequence Length
  dtype: int
  default: '839'
  hide: *prach
- id: count
  label: Preambles
  dtype: int
  default: '64'
  hide: ${ 'part' if origin == 'prach' else 'all' }
- id: fft_len
  label: FFT Length
  dtype: raw
  default: '1824'
  hide: &timing ${ 'all' if origin in ('preset', 'file') else 'none' }
- id: cp_len
  label: Prefix Length (samples)
  dtype: int
  default: '128'
  hide: *timing
- id: repeats
  label: Repeats
  dtype: int
  default: '1'
  hide: ${ 'all' if origin in ('preset', 'file') else 'part' }
- id: first_bin
  label: First Bin
  dtype: raw
  default: None
  hide: *detail
- id: rolloff
  label: Rolloff (samples)
  dtype: int
  default: '0'
  hide: ${ 'part' if origin in ('parameters', 'tones') else 'all' }

value: ${ zczseq.companion.preamble(locals()) }

asserts:
- ${ zczseq.companion.check_preamble(locals()) }

templates:
  imports: from gnuradio import zczseq
  var_make: |-
    <% from gnuradio.zczseq import companion %>\
    self.${id} = ${id} = ${ companion.preamble_code(context) }
  callbacks:
  - |-
    <% from gnuradio.zczseq import companion %>\
    self.set_${id}(${ companion.preamble_code(context) })

documentation: |-
  Holds a preamble: a set of sequences and their layout as an OFDM burst. Type this block's ID into the Preamble field of the other ZCZ blocks.

  Preset: a built-in design. It may also be the ID of a QT GUI Chooser of type String; the blocks then follow it while they run.
  Design File: a file from `gr-zczseq design`. Give both radios the same one. A relative path begins at the flowgraph's folder. If the file holds a list of designs, so does this variable.

  From parameters:
  Subband Size, Subbands, Subcarrier Offsets: the same offsets are used in each subband. There is one sequence per offset, and the zone is Subbands - 1 chips long.
  Long Sequence: sets the peak-to-average ratio, such as zczseq.zadoff_chu(128, root=3). None takes the default.
  Short Sequences: a square matrix with orthogonal rows. None takes the DFT matrix.
  FFT Length: at least Subband Size x Subbands, which None stands for.
  Prefix Length: samples of cyclic prefix.
  Repeats: symbols behind the prefix.
  First Bin: the FFT bin of subcarrier 0. None centres the band.
  Rolloff: raised-cosine ends, as the OFDM Cyclic Prefixer's; at most the prefix. 0 for hard edges.

  From tones and values, with FFT Length, Prefix Length, Repeats and Rolloff as above:
  Bins: the FFT bins, counted from DC.
  Values: one complex value for each bin, or a row of them for each sequence. Zero leaves a tone empty.
  Zone: a slot's delay window. None takes the prefix.

  A PRACH cell, on centred bins, with FFT Length, Prefix Length and Repeats as above:
  Roots: the physical Zadoff-Chu roots, in order.
  Ncs: the chips from one cyclic shift to the next, which are also the zone. 0 takes one preamble from each root.
  Sequence Length: 839, 139, 571 or 1151, or any other odd length.
  Preambles: how many. A detection's index is the preamble's number in the cell.

  In other fields you can use ID.size (sequences), ID.burst_len, ID.fft_len and ID.cp_len. In a stock block, write (ID).size if the field is to follow a change of preamble.

file_format: 1
