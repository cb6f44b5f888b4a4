"""Small device files for the tests of the rules, and ways to read a result."""

import json

from tests.support import assumed, device, judged


def _keys(values):
    lines = []
    for key, value in values.items():
        if isinstance(value, dict):
            pairs = ", ".join(f"{json.dumps(name)} = {json.dumps(each)}" for name, each in value.items())
            lines.append(f"{key} = {{ {pairs} }}\n")
        elif value is not None:
            lines.append(f"{key} = {json.dumps(value)}\n")
    return "".join(lines)


def mode(name, mhz, tune_up_dbm, width_mhz=None, **keys):
    """Return a mode on one channel, or on the range between a pair of them."""
    low, high = mhz if isinstance(mhz, tuple) else (mhz, mhz)
    values = {"name": name, "range": f"{low}-{high} MHz", "tune_up": f"{tune_up_dbm} dBm"}
    values["bandwidth"] = f"{width_mhz} MHz" if width_mhz else None
    return "[[radio.mode]]\n" + _keys(values | keys)


def mode_at(name, mhz, tune_up_dbm, width_mhz=None, **keys):
    """Return a mode of a radio that has no channel plan."""
    return mode(name, mhz, tune_up_dbm, width_mhz, frequencies=[f"{mhz} MHz"], **keys)


def radio(*modes, name="Radio", kind="wifi", gain_dbi=0, **keys):
    has_one_gain = gain_dbi is not None and "antennas" not in keys
    values = {"name": name, "kind": kind, "antenna_gain": f"{gain_dbi} dBi" if has_one_gain else None}
    return "[[radio]]\n" + _keys(values | keys) + "".join(modes)


def declare(rules, *radios, separation="20 cm", **keys):
    """Write a device file. `rules` is a list, one id, or None for the default."""
    rules = [rules] if isinstance(rules, str) else rules
    return device(*radios, separation=separation, top=_keys({"rules": rules} | keys))


def check(rules, *radios, **keys):
    return judged(declare(rules, *radios, **keys))


def outcome(document):
    """Return "fail", "clean", or the codes of the assumptions that the pass needs."""
    if document["verdict"] != "pass":
        return document["verdict"]
    return " ".join(dict.fromkeys(assumed(document))) or "clean"


def margin_db(document):
    """Return the least margin in any regime, to two decimals."""
    margins = [regime["margin_db"] for each in document["modes"] for regime in each["regimes"]]
    return round(min(margins), 2)


def told(document):
    return " ".join(finding["message"] for finding in document["findings"])
