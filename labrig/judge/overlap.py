"""What is on the air together, however the declaration groups it.

Three things can overlap: radios, the bands of one radio, and radios of one kind on one channel. What is declared to
overlap is added, and must pass. What is left undeclared is added too, and is an assumption if it would not pass.
"""

from collections.abc import Iterable, Iterator, Sequence

from labrig.errors import shortened, summarise_list
from labrig.judge.regimes import Regime
from labrig.judge.rulebook import Rulebook, Ruling
from labrig.judge.rules.base import Emission
from labrig.judge.sums import Sum, exposure_sum, power_sums
from labrig.model.channels import band
from labrig.model.device import Device, Mode
from labrig.model.record import Finding, assume
from labrig.model.signal_names import read_names

_CODE = "simultaneous-undeclared"
_UPPER_5_GHZ_FROM_MHZ = 5400
_GAP_BETWEEN_BANDS = 1.1  # As a ratio of frequencies.


class Overlap:
    """A device's rulings by radio and band, ready to be added in any group.

    `splits_5_ghz` takes the two halves of 5 GHz as bands of their own, in every radio that has several links.
    """

    def __init__(
        self,
        book: Rulebook,
        device: Device,
        modes: Sequence[tuple[Mode, Sequence[Ruling]]],
        *,
        splits_5_ghz: bool = False,
    ) -> None:
        self._modes = modes
        self._book = book
        self._device = device
        self._radios: dict[str, Mode] = {}
        by_radio: dict[str, list[Ruling]] = {}
        self._with_several_links: set[str] = set()
        for mode, rulings in modes:
            self._radios.setdefault(mode.radio, mode)
            by_radio.setdefault(mode.radio, []).extend(rulings)
            if mode.bands_together or read_names(mode).has_several_links:
                self._with_several_links.add(mode.radio)
        self._bands = {
            radio: _by_band(rulings, has_several_links=radio in self._with_several_links, splits_5_ghz=splits_5_ghz)
            for radio, rulings in by_radio.items()
        }

    def declared_sums(self) -> list[Sum]:
        """Return the sums of all that is declared to be on the air together."""
        groups = list(self._device.simultaneous)
        grouped = {radio for group in groups for radio in group}
        for radio, mode in self._radios.items():
            if mode.bands_together and len(self._bands[radio]) > 1 and radio not in grouped:
                groups.append((radio,))
        sums = []
        for group in groups:
            sums += self._exposure_sums(group, add_undeclared_bands=False)
            sums += self._certain_power_sums(group)
        return sums

    def sums_that_fail_in(self, changed: "Overlap") -> list[tuple[Sequence[str], Sum]]:
        """Return each possible group's sums that pass here and not in `changed`, as they are in `changed`."""
        pairs = zip(self._possible_sums(), changed._possible_sums(), strict=True)
        return [(radios, after) for (radios, before), (_, after) in pairs if before.accepted and not after.accepted]

    def _possible_sums(self) -> list[tuple[Sequence[str], Sum]]:
        """Return each group that the declaration leaves possible, with each of its exposure sums."""
        groups = self._radio_groups() + [(radio,) for radio in self._radios if self._may_add_bands(radio)]
        return [
            (group, total)
            for group in groups
            for add_undeclared_bands in (False, True)
            for total in self._exposure_sums(group, add_undeclared_bands=add_undeclared_bands)
        ]

    def assumptions(self) -> Iterator[Finding]:
        """Yield an assumption for each undeclared overlap that would not pass."""
        yield from self._undeclared_radios()
        yield from self._undeclared_bands()
        yield from self._two_links_in_5_ghz()
        yield from self._shared_channels()

    def _radios_are_undeclared(self) -> bool:
        return len(self._radios) > 1 and not self._device.simultaneous and not self._device.never_simultaneous

    def _radio_groups(self) -> list[tuple[str, ...]]:
        """Return the declared groups, or all radios as one group if the declaration is silent."""
        return [tuple(self._radios)] if self._radios_are_undeclared() else list(self._device.simultaneous)

    def _may_add_bands(self, radio: str) -> bool:
        return len(self._bands[radio]) > 1 and self._radios[radio].bands_together is not False

    def _rulings(self, radio: str) -> list[Ruling]:
        return [ruling for rulings in self._bands[radio].values() for ruling in rulings]

    def _exposure_sums(self, radios: Sequence[str], *, add_undeclared_bands: bool) -> list[Sum]:
        transmitters: dict[str, list[Ruling]] = {}
        for radio in radios:
            is_split = self._may_add_bands(radio) and (add_undeclared_bands or self._radios[radio].bands_together)
            if is_split:
                transmitters |= {f"{radio} ({name})": rulings for name, rulings in self._bands[radio].items()}
            else:
                transmitters[radio] = self._rulings(radio)
        if len(transmitters) < 2:
            return []
        sums = []
        for index, regime in enumerate(self._book.regimes):
            if regime.limits_exposure:
                group = {name: [ruling.outcomes[index] for ruling in rulings] for name, rulings in transmitters.items()}
                sums.append(exposure_sum(regime, group))
        return sums

    def _passes_alone(self, radios: Sequence[str], regime: Regime) -> bool:
        index = self._book.regimes.index(regime)
        return all(ruling.outcomes[index].limit.accepted for radio in radios for ruling in self._rulings(radio))

    def _unmet(self, radios: Sequence[str], *, add_undeclared_bands: bool) -> list[Sum]:
        """Return a group's exposure sums that do not pass, although each of its radios does alone."""
        sums = self._exposure_sums(radios, add_undeclared_bands=add_undeclared_bands)
        return [total for total in sums if not total.accepted and self._passes_alone(radios, total.regime)]

    def _undeclared_radios(self) -> Iterator[Finding]:
        if not self._radios_are_undeclared():
            return
        unmet = self._unmet(list(self._radios), add_undeclared_bands=False)
        if unmet:
            message = (
                "The radios are taken never to transmit together, and all at once they would not pass "
                f"({_told(unmet)}). List the groups under simultaneous in the device file, or write "
                "simultaneous = [] if there are none."
            )
            yield assume(_CODE, message)

    def _undeclared_bands(self) -> Iterator[Finding]:
        undeclared = [
            radio for radio, mode in self._radios.items() if mode.bands_together is None and self._may_add_bands(radio)
        ]
        turning_on_it = []
        unmet = []
        for group in [(radio,) for radio in undeclared] + self._radio_groups():
            radios = [radio for radio in group if radio in undeclared and radio not in turning_on_it]
            if not radios:
                continue
            unmet_already = [total.regime for total in self._unmet(group, add_undeclared_bands=False)]
            added = self._unmet(group, add_undeclared_bands=True)
            newly_unmet = [total for total in added if total.regime not in unmet_already]
            if newly_unmet:
                turning_on_it += radios
                unmet += newly_unmet
        if unmet:
            names = summarise_list(f"{shortened(radio)} ({', '.join(self._bands[radio])})" for radio in turning_on_it)
            message = (
                f"{names}: these are taken never to be on the air together, and added they would not pass "
                f"({_told(unmet)}). In the device file, give the radio bands_together = true or false."
            )
            yield assume(_CODE, message)

    def _two_links_in_5_ghz(self) -> Iterator[Finding]:
        """A tri-band radio may have a link in each half of 5 GHz, and no key of one radio says whether it does."""
        if not self._with_several_links:
            return
        split = Overlap(self._book, self._device, self._modes, splits_5_ghz=True)
        unmet = [total for _, total in self.sums_that_fail_in(split)]
        if unmet:
            message = (
                "A radio is taken to have only one link at a time in 5 GHz, and with one in each half it would not "
                f"pass ({_told(unmet)}). Declare each link as a radio of its own, and list them under simultaneous."
            )
            yield assume(_CODE, message)

    def _power_sums(self, radios: Sequence[str], combine: str) -> Iterator[Sum]:
        regimes = [regime for regime in self._book.regimes if not regime.limits_exposure]
        sharing = [radio for radio in radios if not self._radios[radio].own_channel]
        if not regimes or len(sharing) < 2:
            return
        emissions = {radio: _distinct_signals(self._rulings(radio)) for radio in sharing}
        for regime in regimes:
            yield from power_sums(regime, emissions, combine)

    def _certain_power_sums(self, group: Sequence[str]) -> list[Sum]:
        """Return the worst failing total in each regime, of radios that have only one channel and so must share it."""
        tied = [radio for radio in group if len({r.emission.frequency_mhz for r in self._rulings(radio)}) == 1]
        worst: dict[str, Sum] = {}
        for total in sorted(self._power_sums(tied, "uncorrelated"), key=_load):
            if not total.accepted:
                worst[total.regime.id] = total
        return [worst[regime.id] for regime in self._book.regimes if regime.id in worst]

    def _shared_channels(self) -> Iterator[Finding]:
        for group in self._radio_groups():
            is_declared = not self._radios_are_undeclared()
            failed = [total.regime for total in self._certain_power_sums(group)] if is_declared else []
            # Nothing says how their signals relate, so they take the highest gain that an array can have.
            totals = [total for total in self._power_sums(group, "beamforming") if total.regime not in failed]
            if not totals:
                continue
            worst = max(totals, key=_load)
            names = " + ".join(map(shortened, worst.radios))
            outcome = "might not pass" if worst.accepted else "would not pass"
            hint = "give each radio own_channel = true" if is_declared else "write simultaneous = []"
            message = (
                f"{names} are taken never to transmit on one channel, where their total {outcome} ({_told([worst])}). "
                f"If they are one radio's chains, declare them as its antennas. If they never do, {hint}."
            )
            yield assume("channel-shared" if is_declared else _CODE, message)


def _by_band(rulings: Sequence[Ruling], *, has_several_links: bool, splits_5_ghz: bool) -> dict[str, list[Ruling]]:
    """Sort one radio's rulings into the parts of it that could be on the air at once."""
    names = _band_names({ruling.emission.frequency_mhz for ruling in rulings})
    # If 5 GHz is its only band, its several links must lie in the two halves of that.
    if has_several_links and (splits_5_ghz or set(names.values()) == {"5 GHz"}):
        for frequency_mhz, name in names.items():
            if name == "5 GHz":
                names[frequency_mhz] = "lower 5 GHz" if frequency_mhz < _UPPER_5_GHZ_FROM_MHZ else "upper 5 GHz"
    bands: dict[str, list[Ruling]] = {}
    for ruling in rulings:
        emission = ruling.emission
        name = names[emission.frequency_mhz]
        # A table may hold several technologies as one radio.
        if emission.kind == "wifi":
            name += " Wi-Fi"
        elif emission.signal.modulation == "o-qpsk":
            name += " 802.15.4"
        bands.setdefault(name, []).append(ruling)
    return bands


def _band_names(frequencies_mhz: Iterable[float]) -> dict[float, str]:
    """Name each frequency's band. Outside those of Wi-Fi, a band ends at a wide gap."""
    names = {}
    name = ""
    previous_mhz = 0.0
    for frequency_mhz in sorted(frequencies_mhz):
        if not band(frequency_mhz):
            if frequency_mhz > _GAP_BETWEEN_BANDS * previous_mhz:
                name = f"{frequency_mhz:g} MHz"
            previous_mhz = frequency_mhz
        names[frequency_mhz] = band(frequency_mhz) or name
    return names


def _distinct_signals(rulings: Iterable[Ruling]) -> list[Emission]:
    """Return the strongest of each set of emissions that differ only in their power."""
    strongest: dict[Emission, Emission] = {}
    for ruling in sorted(rulings, key=lambda ruling: ruling.emission.power_dbm):
        strongest[ruling.emission._replace(power_dbm=0)] = ruling.emission
    return list(strongest.values())


def _load(total: Sum) -> float:
    return (total.value or 0) / (total.limit or 1)


def _told(sums: Iterable[Sum]) -> str:
    return summarise_list(f"{total.rule}: {total.working[-1]}" for total in sums)
