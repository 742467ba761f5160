# SPDX-License-Identifier: GPL-3.0-or-later
id: zczseq_preamble_source
label: ZCZ Preamble Source
category: '[ZCZ Sequences]'
flags: [python]

parameters:
- id: preamble
  label: Preamble
  dtype: raw
  default: zczseq.preset('ds57')
- id: index
  label: Index
  dtype: raw
  default: '0'
- id: mode
  label: Mode
  dtype: enum
  default: stream
  options: [stream, timed, message]
  option_labels: [Stream, Timed bursts, One per message]
- id: period
  label: Period (samples)
  dtype: raw
  default: None
  hide: ${ 'part' if mode == 'message' else 'none' }
- id: count
  label: Bursts (0 for no end)
  dtype: int
  default: '0'
  hide: ${ 'none' if count else 'part' }
- id: peak
  label: Peak Amplitude
  dtype: real
  default: '0.7'
- id: pad
  label: Zeros Before, After
  dtype: int_vector
  default: (0, 0)
  hide: part
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: &timing ${ 'all' if mode == 'stream' else 'part' }
- id: usrp
  label: USRP Sink ID
  dtype: string
  hide: ${ 'all' if mode == 'stream' else 'none' }
- id: start_time
  label: Start Time (s)
  dtype: raw
  default: None
  hide: *timing
- id: lead
  label: Lead (s)
  dtype: real
  default: '0.5'
  hide: *timing
- id: align
  label: Align To (samples)
  dtype: int
  default: '1'
  hide: *timing

inputs:
- domain: message
  id: index
  optional: true
  hide: ${ mode == 'message' }
- domain: message
  id: trigger
  optional: true
  hide: ${ mode != 'message' }

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ zczseq.companion.require(usrp == '' or usrp.isidentifier(), 'usrp must be the ID of a block, or empty') }
- ${ zczseq.companion.check_block() }

templates:
  imports: from gnuradio import zczseq
  make: |-
    zczseq.preamble_source(
        ${preamble},
        (${index}),
        mode='${mode}',
        period=${period},
        count=${count},
        peak=${peak},
        pad=(${pad}),
    % if mode != 'stream':
        samp_rate=${samp_rate},
        start_time=${start_time},
        lead=${lead},
        align=${align},
    % if usrp():
        clock=lambda: self.${usrp()}.get_time_now(),
    % endif
    % endif
    )
  callbacks:
  - |-
    follow(<% from gnuradio.zczseq import companion %>\
    ${ companion.settings_code(context, 'preamble', 'index', 'period') })
  - set_peak(${peak})

documentation: |-
  Makes finished bursts: the cyclic prefix and the symbol, scaled, between optional zeros.

  Preamble: the ID of a ZCZ Preamble block, or a list such as [first, second]. The index then counts through the sequences of all.

  Index: the sequence to send, or a list to cycle through.

  Mode:
    Stream: a burst every Period samples, with zeros between.
    Timed bursts: only the bursts, with packet_len and tx_time tags. Set the USRP Sink's TSB tag name to "packet_len".
    One per message: a burst with a packet_len tag for each message on the trigger port. A number picks the index; a dict may hold index and tx_time. With a USRP Sink ID or a Start Time, every burst is timed.

  Period: None sends the bursts back to back.

  Bursts: how many to send; 0 never ends.

  Peak Amplitude: the largest magnitude. One scale serves the whole set. Keep it at 0.7 or less for a USRP.

  Zeros Before, After: they cover the radio's switching and flush its filters. tx_time is the time of the first zero.

  USRP Sink ID: the block whose clock the bursts keep to. If it is empty, the radio must keep this computer's time (Sync: PC Clock), or Start Time must be near.

  Start Time: the first burst's device time, in seconds or as (whole seconds, fraction). None starts after Lead.

  Lead: how long before its time a burst is handed on. Raise it if bursts are late.

  Align To: bursts start on multiples of so many samples. On an X410 with UHD 4.3 or older, set it to 2 if a sample is an odd number of ticks.

file_format: 1
