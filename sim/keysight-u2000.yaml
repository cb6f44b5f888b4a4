# A simulated Keysight U2001A.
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
      - {q: '*IDN?', r: 'Agilent Technologies,U2001A,SIMULATED,A1.03.05'}
      - {q: '*OPC?', r: '1'}
      - {q: '*RST'}
      - {q: '*CLS'}
      - {q: ':CAL1:ZERO:AUTO ONCE'}
    properties:
      frequency_hz: {default: '50000000.0', setter: {q: ':SENS1:FREQ {}'}, getter: {q: ':SENS1:FREQ?', r: '{:+.8E}'}, specs: {type: float, min: 1000}}
      reading: {default: '-1.00000000E+001', getter: {q: ':READ1?', r: '{}'}}
      status: {default: '0', getter: {q: ':STAT:QUES:POW:COND?', r: '{}'}}
      unit: {default: 'DBM', setter: {q: ':UNIT1:POW {}'}, getter: {q: ':UNIT1:POW?', r: '{}'}, specs: {type: str, valid: ['DBM', 'W']}}
      auto_averaging: {default: 'ON', setter: {q: ':SENS1:AVER:COUN:AUTO {}'}, getter: {q: ':SENS1:AVER:COUN:AUTO?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      averaging: {default: 'ON', setter: {q: ':SENS1:AVER:STAT {}'}, getter: {q: ':SENS1:AVER:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      averages: {default: '4', setter: {q: ':SENS1:AVER:COUN {}'}, getter: {q: ':SENS1:AVER:COUN?', r: '{:+.0f}'}, specs: {type: float, min: 1, max: 1024}}
      continuous: {default: 'OFF', setter: {q: ':INIT1:CONT {}'}, getter: {q: ':INIT1:CONT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      format: {default: 'ASC', setter: {q: ':FORM {}'}, getter: {q: ':FORM?', r: '{}'}, specs: {type: str, valid: ['ASC', 'REAL']}}
      offset_on: {default: 'OFF', setter: {q: ':SENS1:CORR:GAIN2:STAT {}'}, getter: {q: ':SENS1:CORR:GAIN2:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      offset_db: {default: '0', setter: {q: ':SENS1:CORR:GAIN2 {}'}, getter: {q: ':SENS1:CORR:GAIN2?', r: '{:+.8E}'}, specs: {type: float}}
      trigger: {default: 'IMM', setter: {q: ':TRIG:SOUR {}'}, getter: {q: ':TRIG:SOUR?', r: '{}'}, specs: {type: str, valid: ['IMM', 'BUS', 'HOLD']}}
      duty_on: {default: 'OFF', setter: {q: ':SENS1:CORR:DCYC:STAT {}'}, getter: {q: ':SENS1:CORR:DCYC:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
physics:
  model: meter
  noise_dbm: -70
  overload_dbm: 20
  video_mhz: 0
  crossover_dbm: -7
  acquire: [':READ1?']
  answers: {reading: '{level:+.8E}'}
  overload: {status: '2'}
  overload_error: '-231,"Data questionable;Input Overload"'
  booleans: {'OFF': '0', 'ON': '1'}
  side_effects:
    offset_db: {offset_on: 'ON'}
  states:
    watts: {unit: [W]}
    offset: {offset_on: ['ON']}
    duty_correction: {duty_on: ['ON']}
