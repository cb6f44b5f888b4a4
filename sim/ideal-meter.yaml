# A meter without limits. It speaks as a P-series does.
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
      - {q: '*IDN?', r: 'labrig,Ideal meter,SIMULATED,1'}
      - {q: '*OPC?', r: '1'}
      - {q: '*RST'}
      - {q: '*OPC'}
      - {q: '*ESR?', r: '0'}
      - {q: ':INIT1:IMM'}
      - {q: ':STAT:QUES:COND?', r: '0'}
      - {q: '*CLS'}
      - {q: ':ABOR'}
      - {q: ':CAL1:ZERO:AUTO ONCE'}
      - {q: ':SERV:SENS1:TYPE?', r: 'N1921A'}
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
      trigger: {default: 'IMM', setter: {q: ':TRIG:SOUR {}'}, getter: {q: ':TRIG:SOUR?', r: '{}'}, specs: {type: str, valid: ['IMM', 'INT1']}}
      trigger_auto: {default: 'ON', setter: {q: ':TRIG:SEQ:LEV:AUTO {}'}, getter: {q: ':TRIG:SEQ:LEV:AUTO?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      trigger_dbm: {default: '0', setter: {q: ':TRIG:SEQ:LEV {}'}, getter: {q: ':TRIG:SEQ:LEV?', r: '{:+.8E}'}, specs: {type: float, min: -120, max: 70}}
      slope: {default: 'POS', setter: {q: ':TRIG:SEQ:SLOP {}'}, getter: {q: ':TRIG:SEQ:SLOP?', r: '{}'}, specs: {type: str, valid: ['POS', 'NEG']}}
      hold_off_s: {default: '1e-06', setter: {q: ':TRIG:SEQ:HOLD {}'}, getter: {q: ':TRIG:SEQ:HOLD?', r: '{:+.8E}'}, specs: {type: float, min: 1e-06, max: 1}}
      detector: {default: 'NORM', setter: {q: ':SENS1:DET:FUNC {}'}, getter: {q: ':SENS1:DET:FUNC?', r: '{}'}, specs: {type: str, valid: ['NORM', 'AVER']}}
      video: {default: 'OFF', setter: {q: ':SENS1:BAND:VID {}'}, getter: {q: ':SENS1:BAND:VID?', r: '{}'}, specs: {type: str, valid: ['LOW', 'MED', 'HIGH', 'OFF']}}
      gate_start_s: {default: '0', setter: {q: ':SENS1:SWE1:OFFS:TIME {}'}, getter: {q: ':SENS1:SWE1:OFFS:TIME?', r: '{:+.8E}'}, specs: {type: float, min: 0, max: 1}}
      gate_length_s: {default: '0.0001', setter: {q: ':SENS1:SWE1:TIME {}'}, getter: {q: ':SENS1:SWE1:TIME?', r: '{:+.8E}'}, specs: {type: float, min: 0, max: 1}}
      feed: {default: '"POW:AVER"', setter: {q: ':CALC1:FEED1 {}'}, getter: {q: ':CALC1:FEED1?', r: '{}'}, specs: {type: str, valid: ['"POW:AVER"', '"POW:AVER ON SWEEP1"', '"POW:PEAK ON SWEEP1"']}}
      video_averaging: {default: 'OFF', setter: {q: ':SENS1:AVER2:STAT {}'}, getter: {q: ':SENS1:AVER2:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      trace_on: {default: 'OFF', setter: {q: ':TRAC1:STAT {}'}, getter: {q: ':TRAC1:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      capture_s: {default: '0.0001', setter: {q: ':SENS1:TRAC:TIME {}'}, getter: {q: ':SENS1:TRAC:TIME?', r: '{:+.8E}'}, specs: {type: float, min: 2e-08, max: 1}}
      trace_unit: {default: 'DBM', setter: {q: ':TRAC1:UNIT {}'}, getter: {q: ':TRAC1:UNIT?', r: '{}'}, specs: {type: str, valid: ['DBM', 'W']}}
      trace: {default: '0', getter: {q: ':TRAC1:DATA? MRES', r: '{}'}}
      burst_s: {default: '9.91E37', getter: {q: ':TRAC1:MEAS:PULS1:DUR?', r: '{}'}}
      period_s: {default: '9.91E37', getter: {q: ':TRAC1:MEAS:PULS1:PER?', r: '{}'}}
physics:
  model: meter
  noise_dbm: -200
  overload_dbm: 70
  video_mhz: 100000
  sees_fades: true  # its trigger, pulse timing and trace follow the modulation
  acquire: [':READ1?', ':INIT1:IMM']
  answers: {reading: '{level:+.8E}', burst_s: '{burst_s:+.6E}', period_s: '{period_s:+.6E}'}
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
    peak: {feed: ['"POW:PEAK ON SWEEP1"']}
    narrow_video: {video: [LOW, MED]}
    sampled_trace: {trace_on: ['ON'], trigger: [INT1]}
    gated: {trigger: [INT1]}
