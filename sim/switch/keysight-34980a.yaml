# A simulated 34980A with a 34945A in slot 1. Verification starts off. The error's number and words are invented.
profile: keysight-34980a
ports: 8
wiring: {position: '110{n}', others: '110{n}:open', relay: '110{n}', state: closed}
reply: "{}\n"
commands:
  - {q: '\*IDN\?', r: 'Agilent Technologies,34980A,SIMULATED,2.51-2.43-2.07-1.05'}
  - {q: '\*OPC\?', r: '1'}
  - {q: '\*CLS', does: clear}
  - {q: 'SYST:ERR\?', does: error, r: '+0,"No error"'}
  - {q: 'ROUT:CHAN:VER ON,\(@\d{4}\)', does: sense}
  - {q: 'ROUT:CHAN:VER OFF,\(@\d{4}\)', does: stop-sensing}
  - {q: 'ROUT:CLOS \(@(?P<relay>\d{4})\)', does: move, state: closed}
  - {q: 'ROUT:OPEN \(@(?P<relay>\d{4})\)', does: move, state: open}
  - {q: 'ROUT:CLOS\? \(@(?P<relay>\d{4})\)', does: holds, state: closed}
