"""Power meters and spectrum analyzers: an `Instrument`, and the driver that its profile names."""
