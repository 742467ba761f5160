id: zczseq_interlaced_mapper
label: ZCZ Interlaced Mapper
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: preamble
  label: Preamble
  dtype: raw
  default: zczseq.preset("ds57")
- id: length_tag
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
  vlen: ${ preamble.fft_len }

asserts:
- ${ len(length_tag) > 0 }

templates:
  imports: from gnuradio import zczseq
  make: |-
    zczseq.interlaced_mapper(
        ${preamble}.interlace, ${preamble}.fft_len, ${preamble}.first_bin,
        length_tag=${length_tag})

documentation: |-
  Puts a stream of values, a sequence or any data, on the subcarriers of an interlace. Each run of as many values as there are used subcarriers becomes one vector; the other bins are zero.

  DC is in the middle of the vector. Follow this block with a reverse FFT that has Shift on and no window, and an OFDM Cyclic Prefixer.

  Preamble: the ID of a ZCZ Preamble block. It gives the interlace, the FFT length and the first bin.
  Length Tag Key: a tag with this key counts vectors afterwards. All tags move to their value's vector.

file_format: 1
