"""The vocabulary: units, channels, the declaration, a reading."""
