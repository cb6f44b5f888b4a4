"""The bench: instruments over PyVISA, and the controls that key a DUT. None can tell if it is simulated."""
