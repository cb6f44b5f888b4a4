"""Whole jobs. They print nothing: progress leaves through a callback."""
