# A simulated RadiPower RPR3006W. A setting answers OK, and an error stands in place of the reply.
spec: '1.1'
resources:
  TCPIP0::localhost::inst0::INSTR: {device: instrument}
devices:
  instrument:
    eom:
      TCPIP INSTR: {q: "\r", r: "\n"}
    error: 'ERROR 1'
    dialogues:
      - {q: '*IDN?', r: 'D.A.R.E!!, RPR3006W, SIMULATED'}
      - {q: 'RESET', r: 'OK'}
      - {q: 'BM_GO', r: 'OK'}
      - {q: 'BM_STAT?', r: '1'}
    properties:
      frequency_khz: {default: '1300000', setter: {q: 'FREQUENCY {}', r: 'OK'}, getter: {q: 'FREQUENCY?', r: '{:.0f} kHz'}, specs: {type: float, min: 10000, max: 6000000}}
      reading: {default: '-38,81 dBm', getter: {q: 'POWER?', r: '{}'}}
      mode: {default: '0', setter: {q: 'MODE {}', r: 'OK'}, getter: {q: 'MODE?', r: '{}'}, specs: {type: str, valid: ['0', '1', '2', '3']}}
      unit: {default: '0', setter: {q: 'POWER_UNIT {}', r: 'OK'}, getter: {q: 'POWER_UNIT?', r: '{}'}, specs: {type: str, valid: ['0', '1']}}
      offset_db: {default: '0', setter: {q: 'POWER_OFFSET {}', r: 'OK'}, getter: {q: 'POWER_OFFSET?', r: '{:.2f} dB'}, specs: {type: float}}
      filter: {default: 'AUTO', setter: {q: 'FILTER {}', r: 'OK'}, getter: {q: 'FILTER?', r: '{}'}, specs: {type: str, valid: ['AUTO', '1', '2', '3', '4', '5', '6', '7']}}
      speed_khz: {default: '1000', setter: {q: 'ACQ_SPEED {}', r: 'OK'}, getter: {q: 'ACQ_SPEED?', r: '{}'}, specs: {type: str, valid: ['1000', '5000']}}
      period_ms: {default: '500', setter: {q: 'BM_MEASURE_PERIOD {}', r: 'OK'}, getter: {q: 'BM_MEASURE_PERIOD?', r: '{:.0f}'}, specs: {type: float, min: 1, max: 60000}}
      trigger_dbm: {default: '-40', setter: {q: 'BM_TRIG_LEVEL {}', r: 'OK'}, getter: {q: 'BM_TRIG_LEVEL?', r: '{:.0f}'}, specs: {type: float, min: -50, max: 10}}
      noise_samples: {default: '10', setter: {q: 'BM_NOISE_TIMER {}', r: 'OK'}, getter: {q: 'BM_NOISE_TIMER?', r: '{:.0f}'}, specs: {type: float, min: 0}}
      count: {default: '0', getter: {q: 'BM_BURST_COUNT?', r: '{}'}}
      bursts: {default: 'NO DATA', getter: {q: 'BM_BURST_DATA_DUMP', r: '{}'}}
physics:
  model: meter
  noise_dbm: -60
  overload_dbm: 10
  video_mhz: 5
  reading_s: 0.005
  hold_s: 0.1  # the time since the last query
  acquire: ['POWER?', 'BM_GO']
  reset: RESET
  acknowledge: OK
  refusal: 'ERROR 1'
  decimal: ','
  out_of_range: {under: ERROR_603, over: ERROR_602, below_dbm: -55}
  answers: {reading: '{level:.2f} dBm'}
  states:
    offset: {}
    peak: {mode: ['1']}
    lists_bursts: {mode: ['3']}
