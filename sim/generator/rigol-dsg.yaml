# A simulated DSG3136B.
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
      - {q: '*IDN?', r: 'Rigol Technologies,DSG3136B,SIMULATED,00.01.02'}
    properties:
      frequency_hz: {default: '1000000000', setter: {q: ':FREQ {}'}, getter: {q: ':FREQ?', r: '{:.0f}'}, specs: {type: float, min: 9000, max: 13600000000}}
      level_dbm: {default: '-30', setter: {q: ':LEV {}'}, getter: {q: ':LEV?', r: '{:g}'}, specs: {type: float, min: -110, max: 19}}
      offset_db: {default: '0', setter: {q: ':LEV:OFFS {}'}, specs: {type: float}}
      output: {default: '0', setter: {q: ':OUTP:STAT {}'}, getter: {q: ':OUTP:STAT?', r: '{}'}, specs: {type: str, valid: ['0', '1', 'ON', 'OFF']}}
      modulation: {default: '1', setter: {q: ':SOUR:MOD:STAT {}'}, specs: {type: str, valid: ['0', '1', 'ON', 'OFF']}}
physics:
  acquire: []
  booleans: {'OFF': '0', 'ON': '1'}
  states:
    sending: {output: ['1', 'ON']}
