"""Every key that a run file or an export stores about the model, in the order in which it is written.

These lists are the stored format, and old files depend on them. A key has the name of the field that it holds.

- To store a new field, add it at the end of `optional`. Files that do not use it then stay as they are.
- If a new field is not to be stored, add it to `not_stored`. A test fails until it is in one of the lists.
- Never rename, move or remove a key. If a field gets another name, translate it in `record_json`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class StoredKeys:
    """The keys of one kind of thing.

    Attributes:
        always: The keys that are always written.
        optional: The keys that are written after those, and only where they say something. Each has the value at
            which it is left out. That must be the field's default, which is what a reader then gets.
        not_stored: The fields that are not written with the thing.
    """

    always: tuple[str, ...]
    optional: Mapping[str, object] = field(default_factory=dict)
    not_stored: tuple[str, ...] = ()

    def entry_for(self, thing: object) -> dict[str, Any]:
        """Return the keys that are written for `thing`, with the values of its fields."""
        entry = {key: getattr(thing, key) for key in self.always}
        for key, left_out_at in self.optional.items():
            value = getattr(thing, key)
            if value != left_out_at:
                entry[key] = value
        return entry

    def fields_in(self, entry: Mapping[str, Any]) -> dict[str, Any]:
        """Return the values of a stored entry by field, with lists turned into tuples.

        Raises:
            ValueError: A key is unknown. It may come from a newer labrig, and ignoring it could change a verdict.
        """
        fields = {}
        for key, value in entry.items():
            if key not in self.always and key not in self.optional:
                raise ValueError(f"unknown key {key}")
            fields[key] = _with_tuples(value)
        return fields

    def has_optional_key(self, entry: Mapping[str, Any]) -> bool:
        """Return whether an entry holds any of the optional keys."""
        return any(key in entry for key in self.optional)


def _with_tuples(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_with_tuples, value))
    return value


# Where a record came from. These keys stand at the top level of a run's first line, and of an export's context.
PROVENANCE = StoredKeys(always=("measured", "partial", "simulated", "replay_of", "serial", "started"))

# The lines of type "point", "try" and "visit".
READING = StoredKeys(
    always=(
        "power_dbm",
        "fault",
        "time",
        "instrument",
        "method",
        "level_dbm",
        "loss_db",
        "duty",
        "duty_source",
        "duty_db",
        "spread_db",
        "raw",
        "exchange",
        "retries",
    ),
    optional={
        "switch": None,
        "position": None,
        "position_known": None,
        "floor_dbm": None,
        "burst_s": None,
        "dut_power_dbm": None,
        "setting": None,
        "tries": None,
        "overloaded": None,
        "maximum_refused": None,
        "shift_db": None,
    },
)

# Format 1 has none of the optional keys of a device, a mode or an instrument. A file that uses one is in format 2.
DEVICE = StoredKeys(
    always=("name", "modes", "exposure", "rules", "simultaneous", "fcc_id", "model", "lab"),
    optional={"never_simultaneous": False},
    # This is written beside the device, not in it, so that a release which does not know it still opens the file.
    not_stored=("rules_are_default",),
)

MODE = StoredKeys(
    always=(
        "radio",
        "name",
        "kind",
        "detector",
        "gain_dbi",
        "separation_mm",
        "category",
        "range_mhz",
        "frequencies_mhz",
        "bandwidth_mhz",
        "emission_bandwidth_mhz",
        "tune_up",
        "tune_up_at",
        "test_duty",
        "test_burst_s",
        "duty_factor",
        "settings",
    ),
    optional={
        "duty_basis": None,
        "occupied_bandwidth_mhz": None,
        "power_control": None,
        "reported_sar": None,
        "antennas": (),
        "combine": "alone",
        "streams": 1,
        "directional_gain_dbi": None,
        "tune_up_is_total": False,
        "array_gain_db": 0.0,
        "radiated": "",
        "gain_is_assumed": False,
        "adjust": None,
        "reported_density": None,
        "peak_densities": (),
        "radar_detection": None,
        "outdoors": None,
        "elevation_gain_dbi": None,
        "bands_together": None,
        "described_as": "",
        "own_channel": False,
    },
)

# The keys of a mode in which one row of a table may differ from the device's mode. The plan stores them with the
# row's point. They include every optional key of a mode, but here "described_as" is written last.
MODE_OF_A_ROW = (
    "kind",
    "bandwidth_mhz",
    "detector",
    "gain_dbi",
    "separation_mm",
    "tune_up",
    "tune_up_at",
    *(key for key in MODE.optional if key != "described_as"),
    "described_as",
)

# The parts of a mode.
TUNE_UP = StoredKeys(always=("min_dbm", "max_dbm", "declared"))
ANTENNA = StoredKeys(always=("name", "gain_dbi", "bit", "tune_up"))
ADJUST = StoredKeys(always=("setting", "steps"))
PEAK_DENSITY = StoredKeys(always=("db", "per_mhz"))
# The figure is written in front of these keys, under a key that names its unit.
EVALUATION = StoredKeys(always=("power_dbm", "separation_mm", "gain_dbi", "exposure"), not_stored=("figure",))
EVALUATION_FIGURES = {"reported_sar": "w_kg", "reported_density": "w_m2"}

INSTRUMENT = StoredKeys(
    always=("address", "identity", "profile", "loss", "uncertainty_db", "calibration_due", "unverified", "warnings"),
    optional={"calibrations": ()},
)

# One of an instrument's calibrations.
LOSS = StoredKeys(always=("name", "losses_db", "frequencies_mhz", "calibration"), optional={"is_part": False})

# A lab's own result, which the plan stores with the row's point.
FILED = StoredKeys(
    always=(
        "place",
        "result",
        "is_density",
        "powers_dbm",
        "printed_mw",
        "separation_mm",
        "duty",
        "unit",
        "gain_dbi",
        "limit",
        "limit_unit",
    )
)
