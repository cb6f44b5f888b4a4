# A simulated Keysight N9020A.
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
      - {q: '*IDN?', r: 'Agilent Technologies,N9020A,SIMULATED,A.14.13'}
      - {q: '*OPC?', r: '1'}
      - {q: '*RST'}
      - {q: '*CLS'}
      - {q: ':FORM:BORD NORM'}
      - {q: ':INIT:IMM'}
      - {q: ':INST:SEL SA'}
      - {q: ':INST:SEL?', r: 'SA'}
      - {q: ':CONF:SAN'}
      - {q: ':CORR:CSET:ALL OFF'}
      - {q: ':CORR:CSET:ALL:STAT?', r: '0'}
    properties:
      frequency_hz: {default: '1000000000.0', setter: {q: ':FREQ:CENT {}'}, getter: {q: ':FREQ:CENT?', r: '{:.9E}'}, specs: {type: float, min: 9000, max: 26500000000}}
      trace: {default: '-9.000E+01', getter: {q: ':TRAC:DATA? TRACE1', r: '{}'}}
      span_hz: {default: '1000000000.0', setter: {q: ':FREQ:SPAN {}'}, getter: {q: ':FREQ:SPAN?', r: '{:.9E}'}, specs: {type: float, min: 0}}
      rbw_hz: {default: '1000000.0', setter: {q: ':BAND:RES {}'}, getter: {q: ':BAND:RES?', r: '{:.9E}'}, specs: {type: float}}
      vbw_hz: {default: '1000000.0', setter: {q: ':BAND:VID {}'}, getter: {q: ':BAND:VID?', r: '{:.9E}'}, specs: {type: float}}
      sweep_s: {default: '0.01', setter: {q: ':SWE:TIME {}'}, getter: {q: ':SWE:TIME?', r: '{:.9E}'}, specs: {type: float, min: 1e-06}}
      sweep_auto: {default: 'ON', setter: {q: ':SWE:TIME:AUTO {}'}, getter: {q: ':SWE:TIME:AUTO?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      points: {default: '1001', setter: {q: ':SWE:POIN {}'}, getter: {q: ':SWE:POIN?', r: '{:.0f}'}, specs: {type: float, min: 101}}
      continuous: {default: 'ON', setter: {q: ':INIT:CONT {}'}, getter: {q: ':INIT:CONT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      format: {default: 'ASC', setter: {q: ':FORM {}'}, getter: {q: ':FORM?', r: '{}'}, specs: {type: str, valid: ['ASC', 'REAL,32']}}
      unit: {default: 'DBM', setter: {q: ':UNIT:POW {}'}, getter: {q: ':UNIT:POW?', r: '{}'}, specs: {type: str, valid: ['DBM', 'W']}}
      reference_dbm: {default: '0', setter: {q: ':DISP:WIND:TRAC:Y:RLEV {}'}, getter: {q: ':DISP:WIND:TRAC:Y:RLEV?', r: '{:.3E}'}, specs: {type: float, max: 30}}
      offset_db: {default: '0', setter: {q: ':DISP:WIND:TRAC:Y:RLEV:OFFS {}'}, getter: {q: ':DISP:WIND:TRAC:Y:RLEV:OFFS?', r: '{:.3E}'}, specs: {type: float}}
      detector: {default: 'NORM', setter: {q: ':DET:TRAC {}'}, getter: {q: ':DET:TRAC?', r: '{}'}, specs: {type: str, valid: ['POS', 'AVER', 'SAMP', 'NEG', 'NORM']}}
      average_type: {default: 'LOG', setter: {q: ':AVER:TYPE {}'}, getter: {q: ':AVER:TYPE?', r: '{}'}, specs: {type: str, valid: ['RMS', 'LOG', 'SCAL']}}
      trace_mode: {default: 'WRIT', setter: {q: ':TRAC1:TYPE {}'}, getter: {q: ':TRAC1:TYPE?', r: '{}'}, specs: {type: str, valid: ['WRIT', 'MAXH', 'AVER']}}
      sweeps: {default: '100', setter: {q: ':AVER:COUN {}'}, getter: {q: ':AVER:COUN?', r: '{:.0f}'}, specs: {type: float, min: 1}}
      external_gain_db: {default: '0', setter: {q: ':CORR:SA:GAIN {}'}, getter: {q: ':CORR:SA:GAIN?', r: '{:.3E}'}, specs: {type: float}}
      status: {default: '0', getter: {q: ':STAT:QUES:INT:COND?', r: '{}'}}
      alignment: {default: '0', getter: {q: ':STAT:QUES:CAL:COND?', r: '{}'}}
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
  survive_reset: [external_gain_db]
  steps:
    rbw_hz: [1000, 3000, 10000, 30000, 100000, 300000, 1000000, 3000000, 8000000]
    vbw_hz: [1000, 3000, 10000, 30000, 100000, 300000, 1000000, 3000000, 8000000, 50000000]
  side_effects:
    sweep_auto: {sweep_s: '0.001'}  # its shortest swept time
  states:
    watts: {unit: [W]}
    peak_detector: {detector: [POS]}
    max_hold: {trace_mode: [MAXH]}
    power_average: {detector: [AVER], average_type: [RMS], trace_mode: [AVER]}
