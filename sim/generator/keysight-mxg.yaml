# A simulated N5182A.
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
      - {q: '*IDN?', r: 'Agilent Technologies, N5182A, SIMULATED, A.01.86'}
      - {q: '*RST'}
      - {q: '*CLS'}
    properties:
      frequency_hz: {default: '1000000000', setter: {q: ':SOUR:FREQ {}'}, getter: {q: ':SOUR:FREQ?', r: '{:+.13E}'}, specs: {type: float, min: 9000, max: 6000000000}}
      level_dbm: {default: '-30', setter: {q: ':SOUR:POW {}'}, getter: {q: ':SOUR:POW?', r: '{:g}'}, specs: {type: float, min: -110, max: 19}}
      offset_db: {default: '0', setter: {q: ':SOUR:POW:OFFS {}'}, specs: {type: float}}
      output: {default: '0', setter: {q: ':OUTP:STAT {}'}, getter: {q: ':OUTP:STAT?', r: '{}'}, specs: {type: str, valid: ['0', '1', 'ON', 'OFF']}}
      modulation: {default: '1', setter: {q: ':OUTP:MOD:STAT {}'}, specs: {type: str, valid: ['0', '1', 'ON', 'OFF']}}
physics:
  acquire: []
  booleans: {'OFF': '0', 'ON': '1'}
  states:
    sending: {output: ['1', 'ON']}
