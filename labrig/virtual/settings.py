"""A simulated instrument's settings, and what they amount to."""

from typing import Any

from pyvisa_sim.devices import Device
from pyvisa_sim.parser import update_component

from labrig.model.units import to_mw
from labrig.virtual.definitions import definition

_DEFAULT_WINDOW_S = 0.05


class Settings(Device):  # type: ignore[misc]
    """A pyvisa-sim device whose properties are read and written by their names in the YAML, as in `meter["unit"]`.

    Attributes:
        physics: The YAML's `physics` table, which holds all that pyvisa-sim cannot express.
        survive_reset: The names of the properties that a reset leaves as they are.
    """

    def __init__(self, family: str) -> None:
        super().__init__(family, b";")
        described = definition(family)
        device = described["devices"]["instrument"]
        self.add_error_handler(device["error"])
        update_component(family, self, device)
        self.physics: dict[str, Any] = described["physics"]
        self.survive_reset = set(self.physics.get("survive_reset", ()))
        self._described_properties: dict[str, Any] = device["properties"]
        self._cached_states: frozenset[str] | None = None

    def __getitem__(self, name: str) -> Any:
        return self._properties[name].get_value()

    def __setitem__(self, name: str, value: object) -> None:
        self._properties[name].set_value(value)

    def get(self, name: str, default: float | None = None) -> Any:
        """Return a property's value, or the default if this family has no such property."""
        return self[name] if name in self._properties else default

    @property
    def states(self) -> frozenset[str]:
        """The YAML's named states, such as "gated", whose conditions the settings now meet."""
        if self._cached_states is None:
            states = self.physics["states"].items()
            self._cached_states = frozenset(state for state, conditions in states if self._meets(conditions))
        return self._cached_states

    @property
    def frequency_mhz(self) -> float:
        """The frequency that the instrument is tuned to."""
        if "frequency_hz" in self._properties:
            return float(self["frequency_hz"] / 1e6)
        return float(self["frequency_khz"] / 1e3)

    @property
    def is_triggered(self) -> bool:
        """Whether a meter waits for a burst before it measures."""
        return "gated" in self.states or "triggered" in self.states

    @property
    def window_s(self) -> float:
        """The length of a meter's window or gate."""
        return float(self.get("window_s") or self.get("gate_length_s") or _DEFAULT_WINDOW_S)

    @property
    def trace_s(self) -> float:
        """The length of a meter's trace."""
        return float(self.get("capture_s") or self["trace_s"])

    def in_unit(self, level_dbm: float) -> float:
        """Return a level in the unit that the instrument is set to: watts or dBm."""
        return to_mw(level_dbm) / 1000 if "watts" in self.states else level_dbm

    def reset(self) -> None:
        """Give each property its default value, unless it survives a reset."""
        for name, described in self._described_properties.items():
            if name not in self.survive_reset:
                self[name] = described["default"]
        self._cached_states = None

    def _meets(self, conditions: dict[str, list[str]]) -> bool:
        return all(self[name] in allowed for name, allowed in conditions.items())

    def _follow_change(self, name: str) -> None:
        """Round a property that a command has set to the nearest step, and change the properties that follow it."""
        if name == "frequency_hz":  # It changes at every point, and nothing depends on it.
            return
        self._cached_states = None
        steps = self.physics.get("steps", {}).get(name)
        if steps:
            self[name] = min(map(float, steps), key=lambda step: abs(step - self[name]))
        side_effects = self.physics.get("side_effects", {}).get(name, {})
        for other_name, value in side_effects.items():
            self[other_name] = value
