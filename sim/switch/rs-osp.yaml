# A simulated OSP with a monostable multiway relay, whose read-back is only its control line.
profile: rs-osp
ports: 8
wiring: {position: 'F01M01({n:02}01)', relay: '01', state: '{n:02}'}
reply: "{}\n"
commands:
  - {q: '\*IDN\?', r: 'Rohde&Schwarz,OSP320,SIMULATED,2.10'}
  - {q: '\*OPC\?', r: '1'}
  - {q: '\*CLS', does: clear}
  - {q: 'SYST:ERR\?', does: error, r: '0,"No error"'}
  - {q: 'CONF:VIRT:MODE\?', r: '0'}
  - {q: 'ROUT:CLOS \(@F01M01\((?P<state>\d\d)(?P<relay>\d\d)\)\)', does: move}
  - {q: 'ROUT:CLOS\? \(@F01M01\((?P<state>\d\d)(?P<relay>\d\d)\)\)', does: holds}
