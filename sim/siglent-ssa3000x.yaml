# A simulated Siglent SSA3032X. Its trace ends in a comma, and it reports no overload.
spec: '1.1'
resources:
  TCPIP0::localhost::inst0::INSTR: {device: instrument}
devices:
  instrument:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ':SYST:ERR?', default: '0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: '*IDN?', r: 'Siglent Technologies,SSA3032X,SIMULATED,1.2.9'}
      - {q: '*OPC?', r: '1'}
      - {q: '*RST'}
      - {q: '*CLS'}
      - {q: ':INIT:IMM'}
      - {q: ':CORR:OFF'}
    properties:
      frequency_hz: {default: '1000000000.0', setter: {q: ':FREQ:CENT {}'}, getter: {q: ':FREQ:CENT?', r: '{:.9E}'}, specs: {type: float, min: 9000, max: 3200000000}}
      trace: {default: '-9.000E+01', getter: {q: ':TRAC:DATA? 1', r: '{}'}}
      span_hz: {default: '1000000000.0', setter: {q: ':FREQ:SPAN {}'}, getter: {q: ':FREQ:SPAN?', r: '{:.9E}'}, specs: {type: float, min: 0}}
      rbw_hz: {default: '1000000.0', setter: {q: ':BWID {}'}, getter: {q: ':BWID?', r: '{:.9E}'}, specs: {type: float}}
      vbw_hz: {default: '1000000.0', setter: {q: ':BWID:VID {}'}, getter: {q: ':BWID:VID?', r: '{:.9E}'}, specs: {type: float}}
      sweep_s: {default: '0.01', setter: {q: ':SWE:TIME {}'}, getter: {q: ':SWE:TIME?', r: '{:.9E}'}, specs: {type: float, min: 1e-06}}
      sweep_auto: {default: 'ON', setter: {q: ':SWE:TIME:AUTO {}'}, getter: {q: ':SWE:TIME:AUTO?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      points: {default: '751', specs: {type: float}}
      continuous: {default: 'ON', setter: {q: ':INIT:CONT {}'}, getter: {q: ':INIT:CONT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      format: {default: 'ASC', setter: {q: ':FORM {}'}, getter: {q: ':FORM?', r: '{}'}, specs: {type: str, valid: ['ASC', 'REAL,32']}}
      unit: {default: 'DBM', setter: {q: ':UNIT:POW {}'}, getter: {q: ':UNIT:POW?', r: '{}'}, specs: {type: str, valid: ['DBM', 'W']}}
      reference_dbm: {default: '0', setter: {q: ':DISP:WIND:TRAC:Y:RLEV {}'}, getter: {q: ':DISP:WIND:TRAC:Y:RLEV?', r: '{:.3E}'}, specs: {type: float, max: 30}}
      offset_db: {default: '0', setter: {q: ':DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS {}'}, getter: {q: ':DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS?', r: '{:.3E}'}, specs: {type: float}}
      detector: {default: 'POS', setter: {q: ':DET:TRAC1 {}'}, getter: {q: ':DET:TRAC1?', r: '{}'}, specs: {type: str, valid: ['POS', 'AVER', 'SAMP']}}
      average_type: {default: 'LOGP', setter: {q: ':AVER:TYPE {}'}, getter: {q: ':AVER:TYPE?', r: '{}'}, specs: {type: str, valid: ['POW', 'LOGP', 'VOLT']}}
      trace_mode: {default: 'WRIT', setter: {q: ':TRAC1:MODE {}'}, getter: {q: ':TRAC1:MODE?', r: '{}'}, specs: {type: str, valid: ['WRIT', 'MAXH', 'AVER']}}
      sweeps: {default: '1', setter: {q: ':SWE:COUN {}'}, getter: {q: ':SWE:COUN?', r: '{:.0f}'}, specs: {type: float, min: 1}}
      averages: {default: '100', setter: {q: ':AVER:TRAC1:COUN {}'}, getter: {q: ':AVER:TRAC1:COUN?', r: '{:.0f}'}, specs: {type: float, min: 1}}
physics:
  model: analyzer
  noise_dbm: -90  # in 1 MHz
  acquire: [':INIT:IMM']
  answers: {trace: '{trace},'}
  trace_point: '{:.2f}'
  trace_separator: ','
  booleans: {'OFF': '0', 'ON': '1'}
  steps:
    rbw_hz: [1000, 3000, 10000, 30000, 100000, 300000, 1000000]
    vbw_hz: [1000, 3000, 10000, 30000, 100000, 300000, 1000000]
  side_effects:
    sweep_auto: {sweep_s: '0.0001'}
  states:
    watts: {unit: [W]}
    peak_detector: {detector: [POS]}
    max_hold: {trace_mode: [MAXH]}
    power_average: {detector: [AVER], average_type: [POW], trace_mode: [AVER]}
