"""Fills in what rows leave unsaid from the prose, and turns radiated figures into conducted ones."""

from bisect import bisect_left
from collections.abc import Iterator
from operator import attrgetter

from labrig import arguments
from labrig.documents.prose import Prose, Statement
from labrig.documents.row import TableRow
from labrig.errors import InputError, summarise_list
from labrig.model import mode_names, signal_names
from labrig.model.antennas import DIPOLE_DBI
from labrig.model.channels import band
from labrig.model.record import Finding, assume
from labrig.model.tune_up import TuneUp, shifted
from labrig.model.units import to_db

_PRINTED_DB = 0.15
_value = attrgetter("value")


def note_what_was_filed_under(rows: list[TableRow], last_number: int, stated: list[Statement]) -> None:
    """A lab worked its results out at its row's distance, or else at the one that it states next, or last."""
    after = min(bisect_left(stated, last_number, key=lambda statement: statement.position), len(stated) - 1)
    for row in rows:
        row.filed_gain_dbi = row.gain_dbi
        row.filed_distance_mm = stated[after].value[0] if row.distance_mm is None and stated else row.distance_mm


def without_worked_out_eirp(rows: list[TableRow], prose: Prose) -> None:
    """An EIRP that is only the tune-up maximum plus the net gain is no reading, and that tune-up is conducted."""
    stated = [statement.value[0] for statement in prose.gains_dbi]
    for row in rows:
        if row.radiated and row.tune_up and row.power_dbm is not None:
            eirp_dbm = row.power_dbm + DIPOLE_DBI * (row.radiated == "ERP")
            gains = stated if row.gain_dbi is None else [row.gain_dbi, row.gain_dbi + _array_db(row)]
            steps = (gain - loss for gain in gains for loss in (0.0, row.loss_db))
            if any(abs(eirp_dbm - step - row.tune_up.max_dbm) <= _PRINTED_DB for step in steps):
                row.other_powers_dbm += (row.power_dbm, row.tune_up.max_dbm - row.loss_db)
                row.radiated, row.power_dbm, row.has_power_column, row.printed_mw = "", None, False, ""
            elif row.tune_up.min_dbm is None and row.power_dbm > row.tune_up.max_dbm and not gains:
                raise InputError(
                    f"{row.place}: its {row.radiated} lies above its maximum. If that maximum is conducted, add a "
                    "column gain_dbi; if not, put EIRP in its heading."
                )


def _array_db(row: TableRow) -> float:
    return row.beamforming_db + to_db(row.chains or 1)


def place_channels(rows: list[TableRow], prose: Prose, frequency_mhz: tuple[float, float] | None) -> None:
    """The document's own list outranks the usual plan of a mode's name, unless that name settles another kind."""
    for row in rows:
        kind = mode_names.kind_of(f"{row.mode} {row.radio} {row.title} {row.caption}")
        may_be_its = not (isinstance(row.where, tuple) and row.where) or band(row.where[0])
        if kind == "other" and prose.kind and may_be_its:
            row.radio, row.caption = row.radio or row.title or prose.kind, f"{row.caption} {prose.kind}".strip()
        if row.where == ():
            row.where = frequency_mhz or _stated_band(row, prose)
        elif not isinstance(row.where, tuple) and kind in ("other", mode_names.kind_of(prose.kind)):
            is_wide = kind == "wifi" and isinstance(row.where, str) and mode_names.wifi_width_mhz(row.mode) > 20
            if not is_wide and (listed := prose.channel_mhz(row.where)):
                row.where = prose.use("channel list", listed)
            elif frequency_mhz and row.where in ("low", "middle", "high"):
                row.where = frequency_mhz if row.where == "middle" else (frequency_mhz[row.where == "high"],)


def _stated_band(row: TableRow, prose: Prose) -> tuple[float, ...]:
    if stated := prose.band_mhz():
        return prose.use("band", stated)
    raise InputError(
        f"{row.place}: these look like readings, but nothing gives their frequency. "
        f"Pass their band, like {arguments.FREQUENCY.like('2402-2480 MHz')}, or add a frequency column."
    )


def fill_from_prose(rows: list[TableRow], prose: Prose) -> Iterator[Finding]:
    """A row's own figure holds, unless the prose is more cautious than every row."""
    if nearest := min(prose.separations_mm, default=None):
        is_news = all(row.distance_mm is not None and row.distance_mm > nearest.value[0] for row in rows)
        for row in (row for row in rows if is_news or row.distance_mm is None):
            row.distance_mm = prose.use("separation", nearest)[0]
        yield from _overruled("separation", nearest) if is_news else ()
    if highest := max(prose.gains_dbi, key=_value, default=None):
        is_news = all(
            row.gain_dbi is not None and row.gain_dbi < highest.value[0] - 0.05 and not row.radiated for row in rows
        )
        for row in (row for row in rows if is_news or row.gain_dbi is None):
            # Under a given EIRP it is the lowest gain that hides the most conducted power.
            row.gain_dbi = prose.use("gain", (min if row.radiated else max)(prose.gains_at(row.where), key=_value))[0]
        yield from _overruled("gain", highest) if is_news else ()


def add_what_notes_say(rows: list[TableRow], prose: Prose) -> None:
    """A tolerance or an array's gain that only a note gives."""
    for row in rows:
        if not row.tune_up and row.power_dbm is not None and (step_db := prose.greatest("tune-up tolerance")):
            row.tune_up = TuneUp(round(row.power_dbm - step_db, 9), round(row.power_dbm + step_db, 9))
            row.other_powers_dbm += (row.power_dbm,)
    if any(row.beamforming_db or row.directional_gain_dbi is not None for row in rows):
        return
    for row in rows:
        name = f"{row.radio} {row.title} {row.mode}"
        if not (row.radiated or mode_names.is_bluetooth(name) or signal_names.chains_named(name) == 1):
            row.beamforming_db = prose.greatest("beamforming gain") or 0.0
            directional_dbi = prose.greatest("directional gain")
            if directional_dbi is not None and (
                row.gain_dbi is None or directional_dbi > row.gain_dbi + _array_db(row)
            ):
                row.directional_gain_dbi = directional_dbi


def at_the_stated_range(rows: list[TableRow], prose: Prose) -> Iterator[Finding]:
    """A field strength with no distance of its own was read as at 3 m."""
    unranged = [row for row in rows if row.range_is_assumed]
    if unranged and (range_m := prose.greatest("measuring distance")):
        step_db = 2 * to_db(range_m / 3)
        for row in unranged:
            row.power_dbm = None if row.power_dbm is None else round(row.power_dbm + step_db, 9)
            row.tune_up = row.tune_up if row.has_power_column else shifted(row.tune_up, step_db)
    elif unranged:
        message = 'The field strength was taken as measured at 3 m. Say so in its heading: "at 3 m".'
        yield assume("range-assumed", message)


def _overruled(what: str, statement: Statement) -> Iterator[Finding]:
    message = f"The tables' own {what} is less cautious than that of {statement}, which was taken."
    yield Finding("statements-conflict", "warning", f"{message} --{what} overrides both.")


def to_conducted(rows: list[TableRow], gain_dbi: float | None) -> Iterator[Finding]:
    """`gain_dbi` is a device file's. Without any, 0 dBi keeps the EIRP right, and the judge says what that assumes."""
    for row in rows:
        if row.radiated:
            row.gain_dbi = row.gain_dbi if gain_dbi is None else gain_dbi
            row.gain_is_assumed, row.gain_dbi = row.gain_dbi is None, row.gain_dbi or 0.0
            step_db = DIPOLE_DBI * (row.radiated == "ERP") - row.gain_dbi
            row.other_powers_dbm += row.powers_dbm
            row.power_dbm = None if row.power_dbm is None else round(row.power_dbm + step_db, 9)
            row.tune_up = shifted(row.tune_up, step_db)
        elif row.eirp_dbm is not None and row.gain_dbi is None and row.power_dbm is not None and not row.antenna:
            row.gain_dbi = round(row.eirp_dbm - row.power_dbm, 9)
    if kinds := summarise_list((row.radiated for row in rows if row.radiated), separator=" and "):
        message = (
            f"Its figures are {kinds}, not conducted power. Each is shown and judged as EIRP less the antenna gain."
        )
        yield Finding("radiated-converted", "warning", message)
    if places := summarise_list(row.place for row in rows if _radiates_more_than_it_should(row)):
        message = f"The EIRP is more than the power and the gain make, and only those were judged: {places}."
        yield assume("eirp-differs", f"{message} Check the gain, and the number of antennas.")


def _radiates_more_than_it_should(row: TableRow) -> bool:
    powers = row.powers_dbm
    if row.eirp_dbm is None or row.gain_dbi is None or not powers or row.radiated or (row.antenna and not row.chains):
        return False
    return (
        row.eirp_dbm > max(powers) + max(row.gain_dbi + _array_db(row), row.directional_gain_dbi or -99) + _PRINTED_DB
    )
