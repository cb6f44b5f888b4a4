# A simulated R&S FSVA3044.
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
      - {q: '*IDN?', r: 'Rohde&Schwarz,FSVA3044,1330.5000K44/SIMULATED,1.50SP1'}
      - {q: '*OPC?', r: '1'}
      - {q: '*RST'}
      - {q: ':SWE:TYPE SWE'}
      - {q: ':SWE:TYPE?', r: 'SWE'}
      - {q: '*CLS'}
      - {q: ':INIT'}
    properties:
      frequency_hz: {default: '1000000000.0', setter: {q: ':FREQ:CENT {}'}, getter: {q: ':FREQ:CENT?', r: '{:.9E}'}, specs: {type: float, min: 9000, max: 44000000000}}
      trace: {default: '-9.000E+01', getter: {q: ':TRAC? TRACE1', r: '{}'}}
      span_hz: {default: '1000000000.0', setter: {q: ':FREQ:SPAN {}'}, getter: {q: ':FREQ:SPAN?', r: '{:.9E}'}, specs: {type: float, min: 0}}
      rbw_hz: {default: '1000000.0', setter: {q: ':BAND {}'}, getter: {q: ':BAND?', r: '{:.9E}'}, specs: {type: float}}
      vbw_hz: {default: '1000000.0', setter: {q: ':BAND:VID {}'}, getter: {q: ':BAND:VID?', r: '{:.9E}'}, specs: {type: float}}
      sweep_s: {default: '0.01', setter: {q: ':SWE:TIME {}'}, getter: {q: ':SWE:TIME?', r: '{:.9E}'}, specs: {type: float, min: 1e-06}}
      sweep_auto: {default: 'ON', setter: {q: ':SWE:TIME:AUTO {}'}, getter: {q: ':SWE:TIME:AUTO?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      points: {default: '691', setter: {q: ':SWE:POIN {}'}, getter: {q: ':SWE:POIN?', r: '{:.0f}'}, specs: {type: float, min: 101}}
      continuous: {default: 'ON', setter: {q: ':INIT:CONT {}'}, getter: {q: ':INIT:CONT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      format: {default: 'ASC', setter: {q: ':FORM {}'}, getter: {q: ':FORM?', r: '{}'}, specs: {type: str, valid: ['ASC', 'REAL,32']}}
      unit: {default: 'DBM', setter: {q: ':CALC:UNIT:POW {}'}, getter: {q: ':CALC:UNIT:POW?', r: '{}'}, specs: {type: str, valid: ['DBM', 'W']}}
      reference_dbm: {default: '0', setter: {q: ':DISP:WIND:TRAC:Y:RLEV {}'}, getter: {q: ':DISP:WIND:TRAC:Y:RLEV?', r: '{:.3E}'}, specs: {type: float, max: 30}}
      offset_db: {default: '0', setter: {q: ':DISP:WIND:TRAC:Y:RLEV:OFFS {}'}, getter: {q: ':DISP:WIND:TRAC:Y:RLEV:OFFS?', r: '{:.3E}'}, specs: {type: float}}
      detector: {default: 'APE', setter: {q: ':DET {}'}, getter: {q: ':DET?', r: '{}'}, specs: {type: str, valid: ['POS', 'RMS', 'SAMP', 'AVER', 'APE', 'NEG']}}
      average_type: {default: 'LOG', setter: {q: ':AVER:TYPE {}'}, getter: {q: ':AVER:TYPE?', r: '{}'}, specs: {type: str, valid: ['POW', 'LOG', 'LIN']}}
      trace_mode: {default: 'WRIT', setter: {q: ':DISP:TRAC1:MODE {}'}, getter: {q: ':DISP:TRAC1:MODE?', r: '{}'}, specs: {type: str, valid: ['WRIT', 'MAXH', 'AVER']}}
      sweeps: {default: '0', setter: {q: ':SWE:COUN {}'}, getter: {q: ':SWE:COUN?', r: '{:.0f}'}, specs: {type: float, min: 0}}
      status: {default: '0', getter: {q: ':STAT:QUES:POW:COND?', r: '{}'}}
      latched: {default: '0', getter: {q: ':STAT:QUES:POW:EVEN?', r: '{}'}}
physics:
  model: analyzer
  noise_dbm: -90  # in 1 MHz
  acquire: [':INIT']
  answers: {trace: '{trace}'}
  byte_order: little
  trace_point: '{:.6E}'
  trace_separator: ','
  booleans: {'OFF': '0', 'ON': '1'}
  overload: {status: '1', latched: '1'}
  steps:
    rbw_hz: [1000, 3000, 10000, 30000, 100000, 300000, 1000000, 3000000, 10000000]
    vbw_hz: [1000, 3000, 10000, 30000, 100000, 300000, 1000000, 3000000, 10000000]
  side_effects:
    sweep_auto: {sweep_s: '0.0001'}
  states:
    watts: {unit: [W]}
    peak_detector: {detector: [POS]}
    max_hold: {trace_mode: [MAXH]}
    power_average: {detector: [RMS], average_type: [POW], trace_mode: [AVER]}
