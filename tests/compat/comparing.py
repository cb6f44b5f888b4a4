"""Compare a result that an earlier release stored with today's."""

import pytest


def changed_keys(old, new):
    """Return the top-level keys of `old` whose values are not kept in `new`. New keys, at any depth, are no change."""
    return [key for key in old if not _is_kept(old[key], new[key])]


def _is_kept(old, new):
    if isinstance(old, dict):
        return all(_is_kept(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(_is_kept, old, new))
    if isinstance(new, float):
        return old == pytest.approx(new, rel=1e-12)
    return old == new
