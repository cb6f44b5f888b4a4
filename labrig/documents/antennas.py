"""Gathers the rows of several antennas into transmissions, and audits a filed total against them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from labrig.documents.headings import EACH, PORT, TOTAL
from labrig.documents.row import PRINTED_DB, TableRow
from labrig.errors import InputError, quoted, summarise_list
from labrig.model.antennas import MOST_ANTENNAS, total_dbm
from labrig.model.mode_names import name_key
from labrig.model.record import Finding, assume
from labrig.model.signal_names import chains_named, read_name
from labrig.model.tune_up import TuneUp
from labrig.model.units import to_db

# A chain this far under a bare maximum makes it likely that the maximum was meant for the total.
_LIKELY_TOTAL_DB = 2.0

_ADDED = (
    "The antennas of {} were added, since the table does not say whether they transmit together. "
    "If they take turns, put SISO in the mode's name."
)
_TUNE_UP_OF_ALL = (
    "The tune-up of {} was taken as that of the antennas' total, since each alone lies under it. "
    "Say which in its heading."
)
_TUNE_UP_OF_EACH = "The tune-up of {} was taken as each antenna's; their total lies above it. Say which in its heading."
_POWER_OF_EACH = "The power of {} was taken as each antenna's, not their total. Say which in its heading."
_GAIN_OF_ALL = (
    "The power of {} is that of several antennas, and its gain was taken as their directional gain. "
    "Head it so, or add a column antenna_count."
)

# Each assumption's words, and the modes that it was made for.
Doubts = dict[str, list[str]]


class Transmission(NamedTuple):
    """One row for each antenna that is on the air. `total` is the lab's own row for them all."""

    rows: list[TableRow]
    combine: str = "alone"
    total: TableRow | None = None


def ports_out_of_names(rows: list[TableRow]) -> None:
    """Modes that differ only by an antenna's name are one mode's antennas."""
    alike: dict[tuple[str, ...], list[tuple[TableRow, str]]] = {}
    for row in rows:
        if not row.antenna and len(ports := PORT.findall(row.mode)) == 1 and chains_named(row.mode) != 1:
            rest = " ".join(row.mode.replace(ports[0], "").replace("()", "").strip(" -_,:/").split())
            alike.setdefault((row.radio, row.title, rest), []).append((row, ports[0]))
    for (_, _, mode), own in alike.items():
        for row, port in own if len({port for _, port in own}) > 1 else ():
            row.mode, row.antenna = mode, port


def gather(rows: list[TableRow], findings: list[Finding], *, declared: bool) -> list[Transmission]:
    """With a device file, that says which antennas transmit together, and the table need not."""
    ports: dict[tuple[str, ...], dict[str, str]] = {}
    for row in rows:
        if row.antenna not in ("", EACH, TOTAL):
            ports.setdefault(_mode_of(row), {}).setdefault(name_key(row.antenna), row.antenna)
    places: dict[object, dict[str, TableRow]] = {}
    seen: Counter[object] = Counter()
    for number, row in enumerate(rows):
        is_chain = row.antenna not in ("", EACH) and _mode_of(row) in ports
        place = (*_mode_of(row), row.where)
        # A channel that is listed again, at another temperature say, is another transmission.
        seen[place, name_key(row.antenna)] += 1
        places.setdefault((place, seen[place, name_key(row.antenna)]) if is_chain else number, {})[
            name_key(row.antenna)
        ] = row
    doubts: Doubts = {}
    gathered: list[Transmission] = []
    for key, own in places.items():
        first = next(iter(own.values()))
        found = (
            [_lone(first, doubts)] if isinstance(key, int) else _several(own, ports[_mode_of(first)], doubts, declared)
        )
        gathered += found
        findings += (finding for transmission in found for finding in _audit(transmission))
    for words, modes in doubts.items():
        findings.append(assume("antennas-assumed", words.format(summarise_list(modes))))
    return gathered


def _mode_of(row: TableRow) -> tuple[str, ...]:
    return row.radio, row.title, row.mode


def _name(row: TableRow) -> str:
    return " ".join(filter(None, _mode_of(row))) or "the table"


def _lone(row: TableRow, doubts: Doubts) -> Transmission:
    """One figure, which may stand for each of several antennas or for their total."""
    count = row.chains or (chains_named(_name(row)) if row.antenna == EACH else 1)
    if count is None:
        raise InputError(
            f"{row.place}: its power is for each antenna, but how many are there? Add a column antenna_count."
        )
    if count == 1 or row.antenna == TOTAL:
        if row.directional_gain_dbi is not None:
            row = replace(row, gain_dbi=row.directional_gain_dbi, beamforming_db=0.0)
        elif count > 1:
            row = replace(row, beamforming_db=row.beamforming_db or to_db(count))
        elif row.is_of_several and not row.beamforming_db:
            doubts.setdefault(_GAIN_OF_ALL, []).append(_name(row))
        return Transmission([replace(row, antenna="", tune_up_is_total=False) if row.antenna else row])
    if not row.antenna:
        doubts.setdefault(_POWER_OF_EACH, []).append(_name(row))
    return _together([replace(row, antenna=f"Ant {number + 1}") for number in range(count)], None, doubts)


def _several(own: dict[str, TableRow], ports: dict[str, str], doubts: Doubts, declared: bool) -> list[Transmission]:
    first, total = next(iter(own.values())), own.get(name_key(TOTAL))
    if len(ports) > MOST_ANTENNAS:
        raise InputError(
            f"{first.place}: {quoted(_name(first))} has more than {MOST_ANTENNAS} antennas. Check that column."
        )
    present = [replace(own[key], antenna=name) for key, name in ports.items() if key in own]
    has_total = total is not None and total.power_dbm is not None
    named = None if has_total else chains_named(first.mode) or chains_named(_name(first))
    read = [row for row in present if row.power_dbm is not None]
    # One antenna's figure among blanks is a mode that uses only that one, unless something says otherwise.
    is_single = len(ports) == 1 or (len(read) == 1 and len(present) == len(ports) and not has_total and not named)
    if not declared and (first.combine == "alone" or (not first.combine and (named == 1 or is_single))):
        kept = present if first.combine or not read else read
        return [Transmission([row], total=total if len(ports) == 1 else None) for row in kept]
    if not (declared or first.combine or has_total or named):
        doubts.setdefault(_ADDED, []).append(_name(first))
    blank = replace(present[0] if present else first, power_dbm=None, filed_result="")
    rows = [replace(own.get(key, blank), antenna=name) for key, name in ports.items()]
    return [_together(rows, total, doubts)]


def _together(rows: list[TableRow], total: TableRow | None, doubts: Doubts) -> Transmission:
    """Cyclic delay is the usual way, and gives the correlated gain for exposure."""
    given = [*rows, *filter(None, [total])]
    combine = rows[0].combine or read_name(_name(rows[0])).combine or "cdd"
    gains = [row.gain_dbi for row in given if row.gain_dbi is not None]
    directional = [row.directional_gain_dbi for row in given if row.directional_gain_dbi is not None]
    if gains and (beamforming_db := max(row.beamforming_db for row in given)):
        directional.append(max(gains) + beamforming_db)
    for_all = total.tune_up if total and (total.tune_up_is_total or not any(row.tune_up for row in rows)) else None
    for_all = for_all or _meant_for_the_total(rows, doubts)
    keeps_own = for_all is None or all(row.tune_up not in (None, for_all) for row in rows)
    return Transmission(
        [
            replace(
                row,
                gain_dbi=max(gains, default=None) if row.gain_dbi is None else row.gain_dbi,
                directional_gain_dbi=max(directional, default=None),
                beamforming_db=0.0,
                tune_up=row.tune_up if keeps_own else for_all,
                tune_up_is_total=not keeps_own,
            )
            for row in rows
        ],
        combine,
        total,
    )


def _meant_for_the_total(rows: list[TableRow], doubts: Doubts) -> TuneUp | None:
    """One tune-up beside several antennas is each one's, unless it is headed so or only the total lies in it."""
    tune_up, powers = rows[0].tune_up, [row.power_dbm for row in rows if row.power_dbm is not None]
    if tune_up is None or any(row.tune_up != tune_up for row in rows):
        return None
    if rows[0].tune_up_is_total:
        return tune_up
    if rows[0].combine or len(powers) < len(rows):
        return None
    if tune_up.min_dbm is not None and max(powers) < tune_up.min_dbm <= total_dbm(powers):
        doubts.setdefault(_TUNE_UP_OF_ALL, []).append(_name(rows[0]))
        return tune_up
    if max(powers) < tune_up.max_dbm - _LIKELY_TOTAL_DB and total_dbm(powers) > tune_up.max_dbm:
        doubts.setdefault(_TUNE_UP_OF_EACH, []).append(_name(rows[0]))
    return None


def _audit(transmission: Transmission) -> Iterator[Finding]:
    rows, _, total = transmission
    powers = [row.power_dbm for row in rows if row.power_dbm is not None]
    if not total or total.power_dbm is None or len(powers) < len(rows):
        return
    if abs(total.power_dbm - total_dbm(powers)) > PRINTED_DB:
        added = " and ".join(f"{power:g}" for power in powers)
        message = f"the filed total is {total.power_dbm:g} dBm, but {added} dBm make {total_dbm(powers):.2f}."
        yield Finding("filed-total-differs", "error", f"{total.place}: {message}")
