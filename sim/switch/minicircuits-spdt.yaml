# A simulated RC-4SPDT-A18. State 0 joins COM to port 1, and SWPORT? has a bit for each switch.
profile: minicircuits
ports: 2
wiring: {position: 'C:{n}', relay: C, state: '{i}'}
reply: "{}\n\r"
unknown: '-99 Unrecognized Command'
commands:
  - {q: 'MN\?', r: 'MN=RC-4SPDT-A18 SIMULATED'}
  - {q: 'SET(?P<relay>[A-D])=(?P<state>[01])', does: move, r: '1'}
  - {q: 'SWPORT\?', does: mask}
