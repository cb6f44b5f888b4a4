# A simulated R&S NRP2 with an average sensor on input A.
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
      - {q: '*IDN?', r: 'Rohde&Schwarz,NRP2,SIMULATED,07.11'}
      - {q: '*OPC?', r: '1'}
      - {q: '*RST'}
      - {q: '*CLS'}
      - {q: ':INIT1:IMM'}
      - {q: ':CAL1:ZERO:AUTO ONCE'}
    properties:
      frequency_hz: {default: '50000000.0', setter: {q: ':SENS1:FREQ:CW {}'}, getter: {q: ':SENS1:FREQ:CW?', r: '{:.9E}'}, specs: {type: float, min: 1000}}
      reading: {default: '-1.000000E+01', getter: {q: ':FETC1?', r: '{}'}}
      unit: {default: 'DBM', setter: {q: ':UNIT1:POW {}'}, getter: {q: ':UNIT1:POW?', r: '{}'}, specs: {type: str, valid: ['DBM', 'W']}}
      continuous: {default: 'OFF', setter: {q: ':INIT1:CONT {}'}, getter: {q: ':INIT1:CONT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      auto_averaging: {default: 'ON', setter: {q: ':SENS1:AVER:COUN:AUTO {}'}, getter: {q: ':SENS1:AVER:COUN:AUTO?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      averages: {default: '4', setter: {q: ':SENS1:AVER:COUN {}'}, getter: {q: ':SENS1:AVER:COUN?', r: '{:.0f}'}, specs: {type: float, min: 1}}
      window_s: {default: '0.02', setter: {q: ':SENS1:POW:AVG:APER {}'}, getter: {q: ':SENS1:POW:AVG:APER?', r: '{:.6E}'}, specs: {type: float, min: 1e-05, max: 0.3}}
      offset_on: {default: 'OFF', setter: {q: ':SENS1:CORR:OFFS:STAT {}'}, getter: {q: ':SENS1:CORR:OFFS:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      offset_db: {default: '0', setter: {q: ':SENS1:CORR:OFFS {}'}, getter: {q: ':SENS1:CORR:OFFS?', r: '{:.6E}'}, specs: {type: float}}
      duty_on: {default: 'OFF', setter: {q: ':SENS1:CORR:DCYC:STAT {}'}, getter: {q: ':SENS1:CORR:DCYC:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
physics:
  model: meter
  noise_dbm: -67
  overload_dbm: 23
  video_mhz: 0
  acquire: [':INIT1:IMM']
  answers: {reading: '{level:.6E}'}
  booleans: {'OFF': '0', 'ON': '1'}
  states:
    watts: {unit: [W]}
    offset: {offset_on: ['ON']}
    duty_correction: {duty_on: ['ON']}
