# A simulated SSG3032X.
spec: '1.1'
resources:
  TCPIP0::localhost::inst0::INSTR: {device: instrument}
devices:
  instrument:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      response: {}
    dialogues:
      - {q: '*IDN?', r: 'Siglent Technologies,SSG3032X,SIMULATED, 03.01.16r2'}
    properties:
      frequency_hz: {default: '1000000000', setter: {q: ':FREQ {}'}, getter: {q: ':FREQ?', r: '{:.0f}'}, specs: {type: float, min: 9000, max: 3200000000}}
      level_dbm: {default: '-30', setter: {q: ':POW {}'}, getter: {q: ':POW?', r: '{:g}'}, specs: {type: float, min: -110, max: 19}}
      offset_db: {default: '0', setter: {q: ':POW:OFFS {}'}, specs: {type: float}}
      output: {default: '0', setter: {q: ':OUTP {}'}, getter: {q: ':OUTP?', r: '{}'}, specs: {type: str, valid: ['0', '1', 'ON', 'OFF']}}
      modulation: {default: '1', setter: {q: ':MOD {}'}, specs: {type: str, valid: ['0', '1', 'ON', 'OFF']}}
physics:
  acquire: []
  booleans: {'OFF': '0', 'ON': '1'}
  states:
    sending: {output: ['1', 'ON']}
