# A simulated 11713C. It has no error queue here, since no source shows one.
profile: keysight-11713
ports: 8
wiring: {position: '10{n}', others: '10{n}:open', relay: '10{n}', state: closed}
reply: "{}\n"
commands:
  - {q: '\*IDN\?', r: 'Agilent Technologies,11713C,SIMULATED,1.0'}
  - {q: 'ROUT:CLOS \(@(?P<relay>[12]\d\d)\)', does: move, state: closed}
  - {q: 'ROUT:OPEN \(@(?P<relay>[12]\d\d)\)', does: move, state: open}
  - {q: 'ROUT:CLOS\? \(@(?P<relay>[12]\d\d)\)', does: holds, state: closed}
