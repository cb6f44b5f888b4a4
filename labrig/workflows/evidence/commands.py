"""The claim that the DUT went to each channel, width and mode. Its evidence is that each sends other commands.

A power meter cannot tell one channel from another, so this is checked before anything is keyed.
"""

import re
from collections.abc import Mapping, Sequence

from labrig.drivers.dut.control import Commands, Control
from labrig.errors import InputError, summarise_list
from labrig.model.channels import band
from labrig.model.plan import Point
from labrig.model.record import Finding, assume
from labrig.model.units import plain


def same_commands(controls: Mapping[str, Control], points: Sequence[Point]) -> list[Finding]:
    """Return an assumption for each control that would send the same for two different points."""
    kinds: dict[str, dict[object, list[Point]]] = {}
    for point in points:
        kinds.setdefault(point.mode.kind, {}).setdefault(point.mode.key, []).append(point)
    findings = []
    for kind, modes in kinds.items():
        planned = list(modes.values())
        if controls[kind].commands(planned[0][0]) is not None:
            findings += _same_commands_of(controls[kind], planned)
    return findings


def _same_commands_of(control: Control, modes: list[list[Point]]) -> list[Finding]:
    without_a_channel: list[Point] = []
    alike_modes: list[str] = []
    first_sender: dict[Commands, Point] = {}
    for planned in modes:
        sample = planned[0]
        sent = _on_every_channel(control, sample)
        untold = _untold_channels(sent)
        on_one_antenna = [point for point in planned if point.antenna == sample.antenna]
        without_a_channel += [point for point in on_one_antenna if point.frequency_mhz in untold]
        for frequency_mhz in dict.fromkeys(point.frequency_mhz for point in planned):
            twin = first_sender.setdefault(sent[frequency_mhz], sample)
            if twin is not sample:
                alike_modes.append(f"{twin.mode} and {sample.mode}")
    alike_modes += _widths_not_sent(control, [planned[0] for planned in modes])
    return _assumptions(control, without_a_channel, alike_modes)


def _assumptions(control: Control, without_a_channel: list[Point], alike_modes: list[str]) -> list[Finding]:
    findings = []
    if without_a_channel:
        message = (
            f"Nothing in the commands tells the DUT this channel, so it may have been on another: "
            f"{summarise_list(without_a_channel)}. Use {{channel}} or {{frequency_mhz}} in {control.keying.place}."
        )
        findings.append(assume("same-commands", message))
    if alike_modes:
        message = (
            f"These modes get the same commands, so one may have been read twice: {summarise_list(alike_modes)}. "
            f"Give each its own settings in the device file, and see that {control.keying.place} sends them."
        )
        findings.append(assume("same-commands", message))
    return findings


def _widths_not_sent(control: Control, samples: list[Point]) -> list[str]:
    """Name the modes of different widths whose commands differ only in the channel.

    At 5 GHz two widths share no centre frequency, so their whole commands never match.
    """
    first_sender: dict[object, Point] = {}
    alike = []
    for sample in samples:
        channel = re.compile(rf"(?<![\d.])({sample.channel}|{re.escape(plain(sample.frequency_mhz))})(?![\d.])")
        commands = tuple(channel.sub("", command) for command in control.commands(sample) or ())
        sender = (sample.mode.radio, band(sample.frequency_mhz), commands)
        twin = first_sender.setdefault(sender, sample)
        if twin.mode.bandwidth_mhz != sample.mode.bandwidth_mhz:
            alike.append(f"{twin.mode} and {sample.mode}")
    return alike


def _on_every_channel(control: Control, sample: Point) -> dict[float, Commands]:
    """Return the commands for each channel of the mode's range. The unplanned ones show what the others lack."""
    sent = {}
    for frequency_mhz in {*sample.mode.channels_mhz, *sample.mode.frequencies_mhz}:
        try:
            sent[frequency_mhz] = control.commands(sample._replace(frequency_mhz=frequency_mhz)) or ()
        except InputError:  # The planned ones have been checked, so this one is not planned.
            continue
    return sent


def _untold_channels(sent: Mapping[float, Commands]) -> set[float]:
    """Return the channels that have no command of their own: all that they are sent, another one is sent too."""
    senders: dict[str, set[float]] = {}
    for frequency_mhz, commands in sent.items():
        for command in commands:
            senders.setdefault(command, set()).add(frequency_mhz)
    untold = set()
    for frequency_mhz, commands in sent.items():
        # Any channel that is sent all these commands is also sent the rarest of them.
        candidates = min((senders[command] for command in commands), key=len, default=set(sent))
        others = candidates - {frequency_mhz}
        if any(set(commands) <= set(sent[other]) for other in others):
            untold.add(frequency_mhz)
    return untold
