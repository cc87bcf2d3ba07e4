"""What each kind of detector provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from twin.scenario.detectors import Detector

Values: TypeAlias = Any
"""One number or an array of them. The equations serve the kernel, which takes one click at a time, and NumPy alike."""

INSTANT_NS = 1e-9
"""Stands in for a time constant of zero, so that the equations need no special case."""


class Recovery(NamedTuple):
    """The numbers that a kind's efficiency curve takes."""

    deadtime_ns: float
    time_constant_ns: float = INSTANT_NS
    shape: float = 1.0
    """For a curve that needs a third number."""


@dataclass(frozen=True)
class Kind:
    """One way of recovering from a click."""

    recovery: Callable[[Detector], Recovery]
    efficiency: Callable[[Values, float, float, float], Values]
    """From the time since the last click and a `Recovery`'s numbers: the share of the full efficiency that is back.

    It is asked only about times from the deadtime on. The fast engine counts on its never falling.
    """
    values: Callable[[Detector, float, float], dict[str, float]]
    """The inverse of `recovery`: the parameters that give a detector this deadtime and time constant."""
    time_constant_name: str = ""
    """The parameter that holds the time constant. A kind that recovers at once has none."""
    time_constant_range_ns: tuple[float, float] = (INSTANT_NS, INSTANT_NS)
    """What is plausible, for telling the kinds apart in measured tags."""
    pulse_height_v: Callable[[Detector, Values], Values] | None = None
    """The pulse that a click would give, this many ns after the last, for a kind whose pulses vary."""
