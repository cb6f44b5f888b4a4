# A simulated Anritsu ML2495A. Replies repeat the command, and *TRG queues a reading.
spec: '1.1'
resources:
  TCPIP0::localhost::inst0::INSTR: {device: instrument}
devices:
  instrument:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: 'SYERLST', default: '00000000000100!!', command_error: '00000000000100!command!'}
    dialogues:
      - {q: '*IDN?', r: 'ANRITSU,ML2495A,SIMULATED,2.20'}
      - {q: '*OPC?', r: '1'}
      - {q: '*RST'}
      - {q: '*CLS'}
      - {q: 'SNZERO A'}
    properties:
      frequency_hz: {default: '50000000.0', setter: {q: 'SNCFRQ A,{}'}, getter: {q: 'SNCFRQ? A', r: 'SNCFRQ A,{:.9E}'}, specs: {type: float}}
      triggered: {default: '-10.000', getter: {q: '*TRG', r: '{}'}}
      reading: {default: 'CWO 1,-10.000', getter: {q: 'CWO 1', r: '{}'}}
      pulse_reading: {default: 'PMRDO 1,2,PA,-10.000,PK,-10.000', getter: {q: 'PMRDO 1', r: '{}'}}
      gate_reading: {default: 'GPNMO 1,1,2,PA,-10.000,PK,-10.000', getter: {q: 'GPNMO 1,1', r: '{}'}}
      frequency_source: {default: 'FREQ', setter: {q: 'SNCFSRC A,{}'}, getter: {q: 'SNCFSRC? A', r: 'SNCFSRC A,{}'}, specs: {type: str, valid: ['FREQ', 'MAN']}}
      sensor: {default: 'A', setter: {q: 'CHCFG 1,{}'}, getter: {q: 'CHCFG? 1', r: 'CHCFG 1,{}'}, specs: {type: str, valid: ['A', 'B']}}
      unit: {default: 'DBM', setter: {q: 'CHUNIT 1,{}'}, getter: {q: 'CHUNIT? 1', r: 'CHUNIT 1,{}'}, specs: {type: str, valid: ['DBM', 'W']}}
      relative: {default: '0', setter: {q: 'CWREL 1,{}'}, getter: {q: 'CWREL? 1', r: 'CWREL 1,{}'}, specs: {type: str, valid: ['0', '1']}}
      duty_on: {default: 'OFF', setter: {q: 'CWDUTYS 1,{}'}, getter: {q: 'CWDUTYS? 1', r: 'CWDUTYS 1,{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      offset_on: {default: 'OFF', setter: {q: 'SNOFTYP A,{}'}, getter: {q: 'SNOFTYP? A', r: 'SNOFTYP A,{}'}, specs: {type: str, valid: ['OFF', 'FIXED', 'TABLE']}}
      offset_db: {default: '0', setter: {q: 'SNOFIX A,{}'}, getter: {q: 'SNOFIX? A', r: 'SNOFIX A,{:.2f}'}, specs: {type: float}}
      mode: {default: 'CW', setter: {q: 'CHMODE 1,{}'}, getter: {q: 'CHMODE? 1', r: 'CHMODE 1,{}'}, specs: {type: str, valid: ['CW', 'PMOD']}}
      cw_averaging: {default: 'AUTO,1', setter: {q: 'CWAVG 1,{}'}, getter: {q: 'CWAVG? 1', r: 'CWAVG 1,{}'}}
      averaging: {default: 'OFF', setter: {q: 'PMAVGS 1,{}'}, getter: {q: 'PMAVGS? 1', r: 'PMAVGS 1,{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      averages: {default: '16', setter: {q: 'PMAVGN 1,{}'}, getter: {q: 'PMAVGN? 1', r: 'PMAVGN 1,{:.0f}'}, specs: {type: float}}
      results: {default: '1', setter: {q: 'PMMEAS 1,{}'}, getter: {q: 'PMMEAS? 1', r: 'PMMEAS 1,{}'}, specs: {type: str, valid: ['1', '2', '3']}}
      trigger: {default: 'INTA', setter: {q: 'TRSRC 1,PMOD,{}'}, getter: {q: 'TRSRC? 1,PMOD', r: 'TRSRC 1,PMOD,{}'}, specs: {type: str, valid: ['CONT', 'INTA', 'INTB']}}
      trigger_dbm: {default: '-18', setter: {q: 'TRINLEV 1,PMOD,{}'}, getter: {q: 'TRINLEV? 1,PMOD', r: 'TRINLEV 1,PMOD,{:.1f}'}, specs: {type: float}}
      edge: {default: 'RISE', setter: {q: 'TRINEDG 1,PMOD,{}'}, getter: {q: 'TRINEDG? 1,PMOD', r: 'TRINEDG 1,PMOD,{}'}, specs: {type: str, valid: ['RISE', 'FALL']}}
      window_s: {default: '1e-05', setter: {q: 'TRCAPT 1,PMOD,{}'}, getter: {q: 'TRCAPT? 1,PMOD', r: 'TRCAPT 1,PMOD,{:.6f}'}, specs: {type: float}}
      gate_start_s: {default: '0', setter: {q: 'GPTIMST 1,1,{}'}, getter: {q: 'GPTIMST? 1,1', r: 'GPTIMST 1,1,{:.9f}'}, specs: {type: float}}
      gate_stop_s: {default: '1e-06', setter: {q: 'GPTIMSP 1,1,{}'}, getter: {q: 'GPTIMSP? 1,1', r: 'GPTIMSP 1,1,{:.9f}'}, specs: {type: float}}
      gate_on: {default: 'OFF', setter: {q: 'GPGATS 1,1,{}'}, getter: {q: 'GPGATS? 1,1', r: 'GPGATS 1,1,{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
physics:
  model: meter
  noise_dbm: -35
  overload_dbm: 20
  video_mhz: 50
  reading_s: 0.5
  acquire: ['*TRG']
  answers:
    triggered: '{level:.3f}'
    reading: 'CWO 1,{level:.3f}'
    pulse_reading: 'PMRDO 1,2,PA,{average:.3f},PK,{peak:.3f}'
    gate_reading: 'GPNMO 1,1,2,PA,{level:.3f},PK,{peak:.3f}'
  overload_error: '00001000000100!!'
  states:
    watts: {unit: [W]}
    offset: {offset_on: [FIXED]}
    duty_correction: {duty_on: ['ON'], mode: [CW]}
    gated: {mode: [PMOD], trigger: [INTA]}
