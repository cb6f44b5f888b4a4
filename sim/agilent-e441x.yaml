# A simulated Agilent E4419B with an E-series sensor.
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
      - {q: '*IDN?', r: 'Agilent Technologies,E4419B,SIMULATED,A2.09.01'}
      - {q: '*OPC?', r: '1'}
      - {q: '*RST'}
      - {q: ':STAT:QUES:COND?', r: '0'}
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
      expression: {default: '"(SENS1)"', setter: {q: ':CALC1:MATH:EXPR {}'}, getter: {q: ':CALC1:MATH:EXPR?', r: '{}'}, specs: {type: str, valid: ['"(SENS1)"', '"(SENS2)"']}}
      relative: {default: 'OFF', setter: {q: ':CALC1:REL:STAT {}'}, getter: {q: ':CALC1:REL:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      offset_table: {default: 'OFF', setter: {q: ':SENS1:CORR:CSET2:STAT {}'}, getter: {q: ':SENS1:CORR:CSET2:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      offset_on: {default: 'OFF', setter: {q: ':SENS1:CORR:GAIN2:STAT {}'}, getter: {q: ':SENS1:CORR:GAIN2:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      offset_db: {default: '0', setter: {q: ':SENS1:CORR:GAIN2 {}'}, getter: {q: ':SENS1:CORR:GAIN2?', r: '{:+.8E}'}, specs: {type: float}}
      display_offset_on: {default: 'OFF', setter: {q: ':CALC1:GAIN:STAT {}'}, getter: {q: ':CALC1:GAIN:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      display_offset_db: {default: '0', setter: {q: ':CALC1:GAIN {}'}, getter: {q: ':CALC1:GAIN?', r: '{:+.8E}'}, specs: {type: float}}
      trigger: {default: 'IMM', setter: {q: ':TRIG:SOUR {}'}, getter: {q: ':TRIG:SOUR?', r: '{}'}, specs: {type: str, valid: ['IMM', 'BUS', 'HOLD']}}
      duty_on: {default: 'OFF', setter: {q: ':SENS1:CORR:DCYC:STAT {}'}, getter: {q: ':SENS1:CORR:DCYC:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      sensor: {default: 'E9304A', getter: {q: ':SERV:SENS1:TYPE?', r: '{}'}}
      sensor_table: {default: 'OFF', setter: {q: ':SENS1:CORR:CSET1:STAT {}'}, getter: {q: ':SENS1:CORR:CSET1:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
physics:
  model: meter
  noise_dbm: -50
  overload_dbm: 20
  video_mhz: 0
  survive_reset: [sensor, sensor_table]
  acquire: [':READ1?']
  answers: {reading: '{level:+.8E}'}
  overload: {status: '2'}
  overload_error: '-231,"Data questionable;Input Overload"'
  booleans: {'OFF': '0', 'ON': '1'}
  side_effects:
    offset_db: {offset_on: 'ON'}
    display_offset_db: {display_offset_on: 'ON'}
  states:
    watts: {unit: [W]}
    offset: {offset_on: ['ON']}
    display_offset: {display_offset_on: ['ON']}
    duty_correction: {duty_on: ['ON']}
