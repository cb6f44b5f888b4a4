"""The virtual bench: a simulated DUT and pyvisa-sim instruments, in this process or on loopback sockets."""
