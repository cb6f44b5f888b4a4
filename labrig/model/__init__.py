"""The types that the rest of labrig shares: units, channels, a device's declaration, a bench and a reading."""
