"""Everything on disk: device, bench, profile, loss and run files, and labs' tables."""
