# A simulated Agilent E4440A. Its max hold ignores the average count, so it has none here.
spec: '1.1'
resources:
  TCPIP0::localhost::inst0::INSTR: {device: instrument}
devices:
  instrument:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ':SYST:ERR?', default: '+0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: '*IDN?', r: 'Agilent Technologies, E4440A, SIMULATED, A.11.21'}
      - {q: '*OPC?', r: '1'}
      - {q: '*RST'}
      - {q: '*CLS'}
      - {q: ':FORM:BORD NORM'}
      - {q: ':INIT:IMM'}
      - {q: ':INST:SEL SA'}
      - {q: ':INST:SEL?', r: 'SA'}
      - {q: ':CORR:CSET:ALL?', r: '0'}
      - {q: ':ABOR'}
      - {q: ':CORR:CSET:ALL OFF'}
    properties:
      frequency_hz: {default: '1000000000.0', setter: {q: ':FREQ:CENT {}'}, getter: {q: ':FREQ:CENT?', r: '{:+.8E}'}, specs: {type: float, min: 9000, max: 26500000000}}
      trace: {default: '-9.000E+01', getter: {q: ':TRAC:DATA? TRACE1', r: '{}'}}
      span_hz: {default: '1000000000.0', setter: {q: ':FREQ:SPAN {}'}, getter: {q: ':FREQ:SPAN?', r: '{:+.8E}'}, specs: {type: float, min: 0}}
      rbw_hz: {default: '1000000.0', setter: {q: ':BAND:RES {}'}, getter: {q: ':BAND:RES?', r: '{:+.8E}'}, specs: {type: float}}
      vbw_hz: {default: '1000000.0', setter: {q: ':BAND:VID {}'}, getter: {q: ':BAND:VID?', r: '{:+.8E}'}, specs: {type: float}}
      sweep_s: {default: '0.01', setter: {q: ':SWE:TIME {}'}, getter: {q: ':SWE:TIME?', r: '{:+.8E}'}, specs: {type: float, min: 1e-06}}
      sweep_auto: {default: 'ON', setter: {q: ':SWE:TIME:AUTO {}'}, getter: {q: ':SWE:TIME:AUTO?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      points: {default: '601', setter: {q: ':SWE:POIN {}'}, getter: {q: ':SWE:POIN?', r: '{:.0f}'}, specs: {type: float, min: 101}}
      continuous: {default: 'ON', setter: {q: ':INIT:CONT {}'}, getter: {q: ':INIT:CONT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      format: {default: 'ASC', setter: {q: ':FORM:TRAC:DATA {}'}, getter: {q: ':FORM:TRAC:DATA?', r: '{}'}, specs: {type: str, valid: ['ASC', 'REAL,32']}}
      unit: {default: 'DBM', setter: {q: ':UNIT:POW {}'}, getter: {q: ':UNIT:POW?', r: '{}'}, specs: {type: str, valid: ['DBM', 'W']}}
      reference_dbm: {default: '0', setter: {q: ':DISP:WIND:TRAC:Y:RLEV {}'}, getter: {q: ':DISP:WIND:TRAC:Y:RLEV?', r: '{:.3E}'}, specs: {type: float, max: 30}}
      offset_db: {default: '0', setter: {q: ':CORR:OFFS:MAGN {}'}, getter: {q: ':CORR:OFFS:MAGN?', r: '{:.3E}'}, specs: {type: float}}
      detector: {default: 'NORM', setter: {q: ':DET:FUNC {}'}, getter: {q: ':DET:FUNC?', r: '{}'}, specs: {type: str, valid: ['POS', 'AVER', 'SAMP', 'NEG', 'NORM']}}
      average_type: {default: 'LOG', setter: {q: ':AVER:TYPE {}'}, getter: {q: ':AVER:TYPE?', r: '{}'}, specs: {type: str, valid: ['RMS', 'LOG', 'SCAL']}}
      trace_mode: {default: 'WRIT', setter: {q: ':TRAC1:MODE {}'}, getter: {q: ':TRAC1:MODE?', r: '{}'}, specs: {type: str, valid: ['WRIT', 'MAXH']}}
      sweeps: {default: '100', setter: {q: ':AVER:COUN {}'}, getter: {q: ':AVER:COUN?', r: '{:.0f}'}, specs: {type: float, min: 1}}
      status: {default: '0', getter: {q: ':STAT:QUES:INT:COND?', r: '{}'}}
      averaging: {default: 'OFF', setter: {q: ':AVER {}'}, getter: {q: ':AVER?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
physics:
  model: analyzer
  noise_dbm: -90  # in 1 MHz
  acquire: [':INIT:IMM']
  answers: {trace: '{trace}'}
  byte_order: big
  trace_point: '{:.3E}'
  trace_separator: ','
  booleans: {'OFF': '0', 'ON': '1'}
  overload: {status: '16'}
  steps:
    rbw_hz: [1000, 3000, 10000, 30000, 100000, 300000, 1000000, 3000000, 8000000]
    vbw_hz: [1000, 3000, 10000, 30000, 100000, 300000, 1000000, 3000000, 8000000, 50000000]
  side_effects:
    sweep_auto: {sweep_s: '0.0001'}
  states:
    watts: {unit: [W]}
    peak_detector: {detector: [POS]}
    power_average: {detector: [AVER], average_type: [RMS], averaging: ['ON']}
