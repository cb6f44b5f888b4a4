# A simulated R&S FSP7. It has 501 trace points, and its AVER:TYPE LIN averages power.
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
      - {q: '*IDN?', r: 'Rohde&Schwarz,FSP-7,SIMULATED/007,4.50'}
      - {q: '*OPC?', r: '1'}
      - {q: '*RST'}
      - {q: ':INST SAN'}
      - {q: ':INST?', r: 'SAN'}
      - {q: '*CLS'}
      - {q: ':INIT'}
    properties:
      frequency_hz: {default: '1000000000.0', setter: {q: ':FREQ:CENT {}'}, getter: {q: ':FREQ:CENT?', r: '{:.9E}'}, specs: {type: float, min: 9000, max: 7000000000}}
      trace: {default: '-9.000E+01', getter: {q: ':TRAC? TRACE1', r: '{}'}}
      span_hz: {default: '1000000000.0', setter: {q: ':FREQ:SPAN {}'}, getter: {q: ':FREQ:SPAN?', r: '{:.9E}'}, specs: {type: float, min: 0}}
      rbw_hz: {default: '1000000.0', setter: {q: ':BAND {}'}, getter: {q: ':BAND?', r: '{:.9E}'}, specs: {type: float}}
      vbw_hz: {default: '1000000.0', setter: {q: ':BAND:VID {}'}, getter: {q: ':BAND:VID?', r: '{:.9E}'}, specs: {type: float}}
      sweep_s: {default: '0.01', setter: {q: ':SWE:TIME {}'}, getter: {q: ':SWE:TIME?', r: '{:.9E}'}, specs: {type: float, min: 1e-06}}
      sweep_auto: {default: 'ON', setter: {q: ':SWE:TIME:AUTO {}'}, getter: {q: ':SWE:TIME:AUTO?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      points: {default: '501', specs: {type: float}}
      continuous: {default: 'ON', setter: {q: ':INIT:CONT {}'}, getter: {q: ':INIT:CONT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      format: {default: 'ASC', setter: {q: ':FORM {}'}, getter: {q: ':FORM?', r: '{}'}, specs: {type: str, valid: ['ASC', 'REAL,32']}}
      unit: {default: 'DBM', setter: {q: ':CALC:UNIT:POW {}'}, getter: {q: ':CALC:UNIT:POW?', r: '{}'}, specs: {type: str, valid: ['DBM', 'W']}}
      reference_dbm: {default: '0', setter: {q: ':DISP:WIND:TRAC:Y:RLEV {}'}, getter: {q: ':DISP:WIND:TRAC:Y:RLEV?', r: '{:.3E}'}, specs: {type: float, max: 30}}
      offset_db: {default: '0', setter: {q: ':DISP:WIND:TRAC:Y:RLEV:OFFS {}'}, getter: {q: ':DISP:WIND:TRAC:Y:RLEV:OFFS?', r: '{:.3E}'}, specs: {type: float}}
      detector: {default: 'APE', setter: {q: ':DET {}'}, getter: {q: ':DET?', r: '{}'}, specs: {type: str, valid: ['POS', 'RMS', 'SAMP', 'AVER', 'APE', 'NEG']}}
      average_type: {default: 'VID', setter: {q: ':AVER:TYPE {}'}, getter: {q: ':AVER:TYPE?', r: '{}'}, specs: {type: str, valid: ['VID', 'LIN']}}
      trace_mode: {default: 'WRIT', setter: {q: ':DISP:WIND:TRAC:MODE {}'}, getter: {q: ':DISP:WIND:TRAC:MODE?', r: '{}'}, specs: {type: str, valid: ['WRIT', 'MAXH', 'AVER']}}
      sweeps: {default: '0', setter: {q: ':SWE:COUN {}'}, getter: {q: ':SWE:COUN?', r: '{:.0f}'}, specs: {type: float, min: 0}}
      status: {default: '0', getter: {q: ':STAT:QUES:POW:COND?', r: '{}'}}
physics:
  model: analyzer
  noise_dbm: -90  # in 1 MHz
  acquire: [':INIT']
  answers: {trace: '{trace}'}
  trace_point: '{:.6E}'
  trace_separator: ','
  booleans: {'OFF': '0', 'ON': '1'}
  overload: {status: '9'}
  steps:
    rbw_hz: [1000, 3000, 10000, 30000, 100000, 300000, 1000000, 3000000, 10000000]
    vbw_hz: [1000, 3000, 10000, 30000, 100000, 300000, 1000000, 3000000, 10000000]
  side_effects:
    sweep_auto: {sweep_s: '0.0001'}
  states:
    watts: {unit: [W]}
    peak_detector: {detector: [POS]}
    max_hold: {trace_mode: [MAXH]}
    power_average: {detector: [RMS], average_type: [LIN], trace_mode: [AVER]}
