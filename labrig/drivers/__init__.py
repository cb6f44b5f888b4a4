"""Drives the bench: its instruments, switch and generator, and the controls that key a DUT."""
