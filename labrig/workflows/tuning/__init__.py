"""The parts of `tune`. `labrig/workflows/tune.py` tells how they work together."""
