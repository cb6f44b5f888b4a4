"""The one loop that keys a DUT and reads it, for every job at the bench."""
