"""Captures one trace from a spectrum analyzer, with any command table of its profile."""

from labrig.drivers import replies
from labrig.drivers.instruments.driver import Driver
from labrig.drivers.instruments.traces import SweepSettings, Trace
from labrig.errors import BenchError, RefusalError
from labrig.model.profile import CommandSet
from labrig.model.template import fill

# This is how binary traces are named to the user, once the analyzer has refused them.
_BINARY_TRACES = "traces in binary"
# These tables end within the link's timeout. Any other may take many slow sweeps.
_QUICK_TABLES = ("peak", "duty")
_MOST_TIMEOUTS_A_TRACE = 10
_FEWEST_POINTS = 100
_LARGEST_LEVEL_DBM = 1000


class SweepingDriver(Driver):
    """The part of an analyzer's driver that sweeps. It knows nothing of what a trace is for."""

    _is_binary = False
    # The sweep whose time was last raised to `least_sweep_s`, and the frequency that it was at.
    _lengthened: tuple[CommandSet, SweepSettings, int | None] | None = None

    def set_up(self) -> list[str]:
        """Set the analyzer up, and send [commands] binary if the link can carry binary traces."""
        warnings = super().set_up()
        binary = self.profile.binary
        if binary and self._link.takes_binary and _BINARY_TRACES not in self.session.dropped:
            try:
                self.session.send_settings(binary, binary)
                self._is_binary = True
            except RefusalError:
                self.session.dropped.add(_BINARY_TRACES)
        return warnings

    def begin_point(self) -> None:
        """Note that any settings in force were sent for an earlier point."""
        super().begin_point()
        self._lengthened = None

    def capture(self, commands: CommandSet, settings: SweepSettings) -> Trace:
        """Take one fresh trace. Every sweep of an analyzer goes through here.

        Args:
            commands: One of `profile.measurements`. Its `setup` is sent if needed, and then its `start` and `read`.
            settings: The values for the placeholders in those commands.

        Raises:
            BenchError: The analyzer reports a fault, is no longer set as it was, or sends no whole trace.
        """
        self._send_setup(commands, settings)
        lasts_s = self._duration_s(commands)
        with self._link.within(self._link.timeout_s + lasts_s):
            self._start_and_wait(commands, lasts_s if self.profile.early_opc else 0.0)
            levels_dbm, actual = self._fetch_binary(commands) if self._is_binary else self._fetch_text(commands)
        points = len(levels_dbm)
        is_complete = points == actual.get("points", points) and points >= _FEWEST_POINTS
        if not is_complete or max(map(abs, levels_dbm)) > _LARGEST_LEVEL_DBM:
            raise BenchError(f"its trace of {points} points is not a whole sweep in dBm.")
        return Trace(
            centre_hz=actual["frequency"],
            span_hz=actual["span"],
            rbw_hz=actual["rbw"],
            vbw_hz=actual["vbw"],
            sweep_s=actual["sweep"],
            levels_dbm=levels_dbm,
        )

    def _send_setup(self, commands: CommandSet, settings: SweepSettings) -> None:
        """Send a table's `setup`, unless the analyzer has these settings already."""
        if self._lengthened == (commands, settings, self._tuned_hz):
            return
        self._lengthened = None
        values = {
            "span_hz": round(settings.span_mhz * 1e6),
            "rbw_hz": round(settings.rbw_mhz * 1e6),
            "vbw_hz": round(settings.vbw_mhz * 1e6),
            "reference_dbm": settings.reference_dbm,
            "sweep_s": settings.sweep_s,
        }
        self._configure(commands, settings.frequency_mhz + settings.centre_offset_mhz, values)
        if settings.least_sweep_s and self.profile.sweep_time:
            self._lengthen_sweep(settings.least_sweep_s)
            self._lengthened = (commands, settings, self._tuned_hz)

    def _lengthen_sweep(self, least_s: float) -> None:
        """Send [commands] sweep_time if the analyzer's sweep is shorter than this."""
        if self._ask_sweep_s() < least_s:
            rounded_s = float(f"{least_s:.3g}")
            self._exchange((fill(self.profile.sweep_time, {"sweep_s": rounded_s}),))
            # The table's `setup` must be sent again, to bring the automatic sweep time back.
            self._in_force = None

    def _ask_sweep_s(self) -> float:
        return replies.number(self._exchange((self.profile.read_back["sweep"],))[0])

    def _duration_s(self, commands: CommandSet) -> float:
        """Return how long a table's sweeps will take, or 0 if there is no need to know."""
        if commands.name in _QUICK_TABLES and not self.profile.early_opc:
            return 0.0
        lasts_s = commands.sweeps * self._ask_sweep_s()
        if lasts_s > _MOST_TIMEOUTS_A_TRACE * self._link.timeout_s:
            raise BenchError(f"its sweeps would take {lasts_s:.0f} s. Raise its timeout in the bench file.")
        return lasts_s

    def _fetch_binary(self, commands: CommandSet) -> tuple[list[float], dict[str, float]]:
        """Return the levels and the settings that were read back. A block cannot share a message with other queries."""
        data = self._link.query_block(commands.read)
        _, actual = self._fetch(commands._replace(read="*OPC?", reply="(.*)"))
        # The run keeps a trace once, as numbers, and not in its log of the exchange as well.
        self._link.log[:] = [(sent, "<trace>" if sent == commands.read else got) for sent, got in self._link.log]
        return replies.binary_trace(data, self.profile.byte_order), actual

    def _fetch_text(self, commands: CommandSet) -> tuple[list[float], dict[str, float]]:
        """Return the levels and the settings that were read back."""
        reply, actual = self._fetch(commands)
        self._link.log[:] = [(sent, got and got.replace(reply, "<trace>")) for sent, got in self._link.log]
        return replies.trace(reply), actual
