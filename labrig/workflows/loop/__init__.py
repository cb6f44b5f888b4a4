"""The code that keys a transmitter and reads it, for every job at the bench.

- `safe_ending` runs a job, and leaves the transmitter off whatever happens.
- `attempts` keys, reads and stops one step, and tries again after a fault.
- `port_mover` brings a port to the instrument, and reads the floors there.
- `bench_checks` confirms each stop, and reads the instruments' settings back.
- `point_loop` joins these for a DUT, and writes the readings into a run.

`transmitter`, `readers` and `stopwatch` serve them.
"""
