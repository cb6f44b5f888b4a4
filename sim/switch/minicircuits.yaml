# A simulated RC-2SP6T-A12 on its telnet port. Every command is answered, and a reply ends in LF, then CR.
profile: minicircuits
ports: 6
wiring: {position: 'A:{n}', relay: A, state: '{n}'}
reply: "\r\n{}\n\r"
unknown: '-99 Unrecognized Command'
commands:
  - {q: 'MN\?', r: 'MN=RC-2SP6T-A12 SIMULATED'}
  - {q: 'SN\?', r: 'SN=00000000000'}
  - {q: 'SP6T(?P<relay>[AB]):STATE:(?P<state>[0-6])', does: move, r: '1'}
  - {q: 'SP6T(?P<relay>[AB]):STATE\?', does: state}
