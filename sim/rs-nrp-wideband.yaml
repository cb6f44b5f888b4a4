# A simulated R&S NRP18P.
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
      - {q: '*IDN?', r: 'ROHDE&SCHWARZ,NRP18P,SIMULATED,03.50.25102101'}
      - {q: '*OPC?', r: '1'}
      - {q: '*RST'}
      - {q: '*OPC'}
      - {q: '*ESR?', r: '0'}
      - {q: ':STAT:DEV:COND?', r: '0'}
      - {q: '*CLS'}
      - {q: ':ABOR'}
      - {q: ':INIT:IMM'}
      - {q: ':CAL:ZERO:AUTO ONCE'}
    properties:
      frequency_hz: {default: '1000000000.0', setter: {q: ':SENS:FREQ {}'}, getter: {q: ':SENS:FREQ?', r: '{:.9E}'}, specs: {type: float, min: 1000}}
      reading: {default: '1.000000E-04', getter: {q: ':FETC?', r: '{}'}}
      status: {default: '0', getter: {q: ':STAT:QUES:POW:COND?', r: '{}'}}
      unit: {default: 'W', setter: {q: ':UNIT:POW {}'}, getter: {q: ':UNIT:POW?', r: '{}'}, specs: {type: str, valid: ['DBM', 'W']}}
      auto_averaging: {default: 'ON', setter: {q: ':SENS:AVER:COUN:AUTO {}'}, getter: {q: ':SENS:AVER:COUN:AUTO?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      averaging: {default: 'ON', setter: {q: ':SENS:AVER:STAT {}'}, getter: {q: ':SENS:AVER:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      averages: {default: '4', setter: {q: ':SENS:AVER:COUN {}'}, getter: {q: ':SENS:AVER:COUN?', r: '{:.0f}'}, specs: {type: float, min: 1}}
      filter: {default: 'REP', setter: {q: ':SENS:AVER:TCON {}'}, getter: {q: ':SENS:AVER:TCON?', r: '{}'}, specs: {type: str, valid: ['REP', 'MOV']}}
      continuous: {default: 'OFF', setter: {q: ':INIT:CONT {}'}, getter: {q: ':INIT:CONT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      offset_on: {default: 'OFF', setter: {q: ':SENS:CORR:OFFS:STAT {}'}, getter: {q: ':SENS:CORR:OFFS:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      offset_db: {default: '0', setter: {q: ':SENS:CORR:OFFS {}'}, getter: {q: ':SENS:CORR:OFFS?', r: '{:.6E}'}, specs: {type: float}}
      duty_on: {default: 'OFF', setter: {q: ':SENS:CORR:DCYC:STAT {}'}, getter: {q: ':SENS:CORR:DCYC:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      s_parameters: {default: 'OFF', setter: {q: ':SENS:CORR:SPD:STAT {}'}, getter: {q: ':SENS:CORR:SPD:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      function: {default: '"POW:AVG"', setter: {q: ':SENS:FUNC {}'}, getter: {q: ':SENS:FUNC?', r: '{}'}, specs: {type: str, valid: ['"POW:AVG"', '"POW:BURS:AVG"', '"XTIM:POW"']}}
      window_s: {default: '0.02', setter: {q: ':SENS:POW:AVG:APER {}'}, getter: {q: ':SENS:POW:AVG:APER?', r: '{:.6E}'}, specs: {type: float, min: 1e-06, max: 1}}
      smoothing: {default: 'OFF', setter: {q: ':SENS:POW:AVG:SMO:STAT {}'}, getter: {q: ':SENS:POW:AVG:SMO:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      trigger: {default: 'IMM', setter: {q: ':TRIG:SOUR {}'}, getter: {q: ':TRIG:SOUR?', r: '{}'}, specs: {type: str, valid: ['IMM', 'INT']}}
      trigger_w: {default: '1e-06', setter: {q: ':TRIG:LEV {}'}, getter: {q: ':TRIG:LEV?', r: '{:.6E}'}, specs: {type: float, min: 1e-07, max: 0.2}}
      dropout_s: {default: '1e-06', setter: {q: ':SENS:POW:BURS:DTOL {}'}, getter: {q: ':SENS:POW:BURS:DTOL?', r: '{:.6E}'}, specs: {type: float}}
      exclude_start_s: {default: '0', setter: {q: ':SENS:TIM:EXCL:STAR {}'}, getter: {q: ':SENS:TIM:EXCL:STAR?', r: '{:.6E}'}, specs: {type: float}}
      exclude_stop_s: {default: '0', setter: {q: ':SENS:TIM:EXCL:STOP {}'}, getter: {q: ':SENS:TIM:EXCL:STOP?', r: '{:.6E}'}, specs: {type: float}}
      video: {default: '"FULL"', setter: {q: ':SENS:BWID:VID {}'}, getter: {q: ':SENS:BWID:VID?', r: '{}'}, specs: {type: str, valid: ['"FULL"', '"5 MHz"']}}
      capture_s: {default: '0.0001', setter: {q: ':SENS:TRAC:TIME {}'}, getter: {q: ':SENS:TRAC:TIME?', r: '{:.6E}'}, specs: {type: float}}
      analysis_on: {default: 'OFF', setter: {q: ':SENS:TRAC:MEAS:STAT {}'}, getter: {q: ':SENS:TRAC:MEAS:STAT?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      analysis_s: {default: '0.0001', setter: {q: ':SENS:TRAC:MEAS:TIME {}'}, getter: {q: ':SENS:TRAC:MEAS:TIME?', r: '{:.6E}'}, specs: {type: float}}
      trace_maximum: {default: '1.000000E-04', getter: {q: ':SENS:TRAC:MEAS:POW:MAX?', r: '{}'}}
      points: {default: '260', setter: {q: ':SENS:TRAC:POIN {}'}, getter: {q: ':SENS:TRAC:POIN?', r: '{:.0f}'}, specs: {type: float, min: 1, max: 8192}}
      trace_averages: {default: '4', setter: {q: ':SENS:TRAC:AVER:COUN {}'}, getter: {q: ':SENS:TRAC:AVER:COUN?', r: '{:.0f}'}, specs: {type: float, min: 1}}
      real_time: {default: 'OFF', setter: {q: ':SENS:TRAC:REAL {}'}, getter: {q: ':SENS:TRAC:REAL?', r: '{}'}, specs: {type: str, valid: ['ON', 'OFF']}}
      burst_s: {default: '9.91e37', getter: {q: ':SENS:TRAC:MEAS:PULS:DUR?', r: '{}'}}
      period_s: {default: '9.91e37', getter: {q: ':SENS:TRAC:MEAS:PULS:PER?', r: '{}'}}
physics:
  model: meter
  noise_dbm: -60
  overload_dbm: 20
  video_mhz: 30
  acquire: [':INIT:IMM']
  answers: {reading: '{level:.6E}', trace_maximum: '{level:.6E}', burst_s: '{burst_s:.6E}', period_s: '{period_s:.6E}'}
  overload: {status: '2'}
  booleans: {'OFF': '0', 'ON': '1'}
  states:
    watts: {unit: [W]}
    offset: {offset_on: ['ON']}
    duty_correction: {duty_on: ['ON']}
    averaged_trace: {function: ['"XTIM:POW"'], analysis_on: ['ON']}
    mean_trace: {function: ['"XTIM:POW"'], real_time: ['ON'], trigger: [IMM]}
    gated: {function: ['"POW:BURS:AVG"']}
    triggered: {trigger: [INT]}
