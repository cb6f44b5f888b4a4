"""The parts of `calibrate`: the paths and their files, the plan of passes, and the readings of each pass."""
