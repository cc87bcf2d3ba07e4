"""The units that a column of a pass table may be in, and its values in each."""

import re
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.formats.tables.headings import QUANTITIES, meaning
from twin.formats.tables.table import Table


class Unclear(Exception):
    """Something to ask the operator. The reader adds the file's name and how to answer."""

    def __init__(self, cause: str, example: str = "") -> None:
        super().__init__(cause)
        self.example = example


class Reading(NamedTuple):
    """One way to read a column."""

    values: Floats
    """In seconds, metres, degrees, dB or counts per second."""
    unit: str
    standing: str
    """told, by the operator; stated, by the file; usual, if nothing speaks against it; or possible."""
    described: str = ""
    """The unit in words, if there is more to say than its name."""


def unit_readings(
    table: Table, name: str, column: int, unit: str, raw: Floats, is_told: bool = False, usual: str = ""
) -> list[Reading]:
    """The likeliest first. `usual` is the unit that other columns suggest."""
    spec = QUANTITIES[name]
    heading = table.header[column]
    if unit and unit not in spec.units:
        raise Unclear(f"column {heading!r} has the unknown unit {unit!r}. Allowed: {', '.join(spec.usual_units)}.")
    if name == "loss":
        return [_loss(table, column, unit, raw, is_told)]
    standing = "usual" if not unit else "told" if is_told else "stated"
    unit = unit or usual or {"background": "cps"}.get(name, "")
    with np.errstate(all="ignore"):
        first = [Reading(raw * spec.units[unit], unit, standing)] if unit else []
        others = [Reading(raw * spec.units[other], other, "possible") for other in spec.usual_units]
    others = [other for other in others if spec.units[other.unit] != spec.units.get(unit) and spec.allows(other.values)]
    if not first and not others:
        raise no_unit(table, name, column)
    table.check_range(column, (first or others)[0].values, spec.low, spec.high, spec.allowed)
    return first + others


def no_unit(table: Table, name: str, column: int) -> Unclear:
    units = QUANTITIES[name].usual_units
    cause = f"column {table.header[column]!r} does not say its unit. Allowed: {', '.join(units)}."
    return Unclear(cause, f"{name}={column + 1}:{units[0]}")


def _loss(table: Table, column: int, unit: str, raw: Floats, is_told: bool) -> Reading:
    spec = QUANTITIES["loss"]
    heading = table.header[column]
    is_named_loss = bool(re.search("loss|atten|^l[ _]", heading.lower()))
    standing = "told" if is_told else "stated"
    if not unit:
        is_a_share = not is_named_loss and meaning(heading) and raw.min() >= 0
        unit = "linear" if is_a_share else "db" if np.abs(raw).max() > 1 else ""
    if not unit:
        raise no_unit(table, "loss", column)
    if unit == "db":
        is_gain = raw.max() <= 0 > raw.min()
        values = -raw if is_gain else raw
        table.check_range(column, values, spec.low, spec.high, spec.allowed)
        return Reading(values, "dB", standing, "dB, as a gain since it is negative" if is_gain else "")
    share = raw * spec.units[unit]
    if is_named_loss and share.max() > 0.5 and not is_told:
        raise Unclear(f"column {heading!r} may be the share lost, the share kept (linear) or a ratio.")
    table.check_range(column, share, 0, 1, "0 to 1 as a transmittance")
    return Reading(-10 * np.log10(np.maximum(share, 1e-30)), unit, standing, f"{unit} transmittance")
