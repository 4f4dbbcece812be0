"""Compares JSON with what a release gave. Each function yields what was lost or changed, and allows additions."""

import math

# Recorded numbers are exact, but a later release may work one out in another order.
ROUNDING = 1e-9


def json_type(value):
    return "number" if type(value) in (int, float) else type(value).__name__


def lost_types(old, new, path=""):
    """Compare keys and types. What was not measured, and so was null, may now be anything."""
    if old is None:
        return
    if json_type(old) != json_type(new):
        yield f"{path}: was {json_type(old)}, is {json_type(new)}"
    elif isinstance(old, dict):
        yield from _lost_members(lost_types, old, new, path)
    elif isinstance(old, list):
        for old_item, new_item in zip(old, new, strict=False):
            yield from lost_types(old_item, new_item, f"{path}[]")


def lost_values(old, new, path=""):
    """Compare keys, types and values."""
    if isinstance(old, dict) and isinstance(new, dict):
        yield from _lost_members(lost_values, old, new, path)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for old_item, new_item in zip(old, new, strict=True):
            yield from lost_values(old_item, new_item, f"{path}[]")
    elif not _same(old, new):
        yield f"{path}: was {old!r}, is {new!r}"


def _lost_members(lost, old, new, path):
    for key in old:
        if key in new:
            yield from lost(old[key], new[key], f"{path}.{key}")
        else:
            yield f"{path}.{key}: is gone"


def _same(old, new):
    if json_type(old) != json_type(new):
        return False
    return math.isclose(old, new, rel_tol=ROUNDING) if json_type(old) == "number" else old == new
