"""What pass finding needs to know of a satellite, however its orbit was given."""

from typing import Protocol

from twin.arrays import Floats

EARTH_MU_M3_S2 = 3.986004418e14
EARTH_ROTATION_RAD_S = 7.292115e-5
LOWEST_ORBIT_M = 90e3

Span = tuple[float, float]
"""From and to, as POSIX seconds."""


class Trajectory(Protocol):
    """A satellite's positions over time, from elements or from samples."""

    @property
    def name(self) -> str: ...

    @property
    def number(self) -> str:
        """Its catalogue number or designator, if it has one."""

    def spans(self, start_s: float, end_s: float) -> list[Span]:
        """The parts of this time for which positions are known."""

    def positions_m(self, start_s: float, seconds: Floats) -> Floats:
        """Earth-fixed, one row for each time after `start_s`."""

    def smooth_positions_m(self, start_s: float, seconds: Floats) -> Floats:
        """The same over one pass, free of any rounding in the source."""
