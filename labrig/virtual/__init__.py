"""The virtual bench: a simulated DUT and pyvisa-sim instruments, in process or on loopback."""
