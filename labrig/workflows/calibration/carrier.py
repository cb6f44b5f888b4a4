"""The generator's carrier, in the form that its driver takes."""

from labrig.model.device import Mode
from labrig.model.plan import Point

GENERATOR_STILL_ON = "THE GENERATOR MAY STILL BE ON. Switch its output off by hand."
_CARRIER = Mode("The generator", "CW")


def carrier_at(frequency_mhz: float) -> Point:
    """Return the point that keys the generator. Its driver is a `Control`, and reads only the point's frequency."""
    return Point(_CARRIER, frequency_mhz)
