"""Whole jobs: sweep, tune, calibrate and the others. They print nothing, and tell a `Watcher` of their progress."""
