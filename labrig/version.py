"""The version of labrig, which run files and exhibits record."""

__version__ = "0.3.0"
