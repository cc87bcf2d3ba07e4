"""What every reader of orbits returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from twin.errors import InputError
from twin.orbit.ephemeris import Arc, make_ephemeris
from twin.orbit.trajectory import Trajectory


class BadEntry(NamedTuple):
    """One entry of a catalogue that could not be read. It matters only to whoever asks for it."""

    name: str
    number: str
    message: str


@dataclass(frozen=True, eq=False)
class OrbitFile:
    """The satellites in a file, and how it was understood."""

    satellites: Sequence[Trajectory]
    understood: str
    """Completes `Read FILE as`."""
    bad_entries: Sequence[BadEntry] = ()

    def __post_init__(self) -> None:
        if self.bad_entries and not self.satellites:
            raise InputError(self.bad_entries[0].message)


def ephemeris_file(arcs: Mapping[tuple[str, str], Sequence[Arc]], source: str, understood: str) -> OrbitFile:
    """From the blocks of samples that a file has under each name and number."""
    satellites = []
    bad_entries = []
    for (name, number), blocks in arcs.items():
        try:
            satellites.append(make_ephemeris(name, blocks, source, number))
        except InputError as error:
            bad_entries.append(BadEntry(name, number, str(error)))
    return OrbitFile(satellites, understood, bad_entries)


def check_ephemeris_type(kind: str, where: str) -> None:
    """Elements fitted with another theory look the same, and SGP4 would put them kilometres off."""
    theory = {"4": "SGP4-XP", "5": "SDP8", "6": "special-perturbation (SP)"}.get(kind)
    if theory:
        raise InputError(
            f"{where}: these are {theory} elements (ephemeris type {kind}), which SGP4 cannot propagate. "
            "Use elements of type 0, or an ephemeris made from these."
        )
