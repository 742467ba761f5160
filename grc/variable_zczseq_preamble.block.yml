id: variable_zczseq_preamble
label: ZCZ Preamble
category: '[ZCZ Sequences]'
flags: [show_id, python]

parameters:
- id: origin
  label: From
  dtype: enum
  default: preset
  options: [preset, file, parameters]
  option_labels: [Preset, Design file, Parameters]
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
- id: fft_len
  label: FFT Length
  dtype: raw
  default: '1824'
  hide: *parameter
- id: cp_len
  label: Prefix Length (samples)
  dtype: int
  default: '128'
  hide: *parameter
- id: repeats
  label: Repeats
  dtype: int
  default: '1'
  hide: *detail
- id: first_bin
  label: First Bin
  dtype: raw
  default: None
  hide: *detail
- id: rolloff
  label: Rolloff (samples)
  dtype: int
  default: '0'
  hide: *detail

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
  Holds a preamble: a set of zero correlation zone sequences and their layout as an OFDM burst. Type this block's ID into the Preamble field of the other ZCZ blocks.

  Preset: a built-in design. It may also be the ID of a QT GUI Chooser of type String; the blocks then follow it while they run.
  Design File: a file from `gr-zczseq design`. Give both radios the same one. A relative path begins at the flowgraph's folder.

  From parameters:
  Subband Size, Subbands, Subcarrier Offsets: the same offsets are used in each subband. There is one sequence per offset, and the zone is Subbands - 1 chips long.
  Long Sequence: sets the peak-to-average ratio, such as zczseq.zadoff_chu(128, root=3). None takes the default.
  Short Sequences: a square matrix with orthogonal rows. None takes the DFT matrix.
  FFT Length: at least Subband Size x Subbands, which None stands for.
  Prefix Length: samples of cyclic prefix.
  Repeats: symbols behind the prefix.
  First Bin: the FFT bin of subcarrier 0. None centres the band.
  Rolloff: raised-cosine ends, as the OFDM Cyclic Prefixer's; at most the prefix. 0 for hard edges.

  In other fields you can use ID.size (sequences), ID.burst_len, ID.fft_len and ID.cp_len. In a stock block, write (ID).size if the field is to follow a change of preamble.

file_format: 1
