"""A script: timed events, each of which sets or ramps a live parameter or starts a ready-made fault."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from twin.errors import InputError
from twin.scenario import PARAMETERS, Change, Parameter, Scenario, Value, with_values
from twin.scenario.detectors import DETECTOR_NAMES, FROM_THE_TABLE
from twin.scenario.parameters import matching
from twin.scenario.path import MAX_DURATION_S

MAX_EVENTS = 200
_RAMP_STEP_S = 0.5
_MOST_RAMP_STEPS = 100
_NUMBER = r"(\d+\.?\d*(?:e[+-]?\d+)?)\s*s?"
_EVENT = re.compile(rf"{_NUMBER}\s+([\w.*-]+)(?:\s*=\s*(.+?))?((?:\s+(?:for|over)\s+{_NUMBER})*)", re.I)
_SEPARATOR = re.compile(r"\n|;(?=\s*[\d.]+\s*s?\s+[a-z]|\s*$)", re.I)
"""A semicolon only where an event follows, since a chi matrix has them too."""

InEffect = Callable[[Scenario], Scenario]


@dataclass(frozen=True)
class Fault:
    """A ready-made event, with its usual size and timing."""

    title: str
    usual: str
    """Its size, or the detector that it strikes."""
    unit: str
    path: str
    """What its size is added to. A detector's name goes in the braces."""
    for_s: float | None = None
    over_s: float = 0.0
    attack: str = ""
    """The value that `eve.attack` has while it lasts."""


def _attack(name: str, title: str) -> Fault:
    return Fault(title, "1", "of the light", "eve.intercept_fraction", attack=name)


FAULTS = {
    "cloud": Fault("A passing cloud", "10", "dB", "link.extra_loss_db", for_s=15, over_s=3),
    "pointing-lost": Fault("Pointing lost", "60", "dB", "link.extra_loss_db", for_s=8),
    "dead-detector": Fault("A dead detector", "H", "H, V, D or A", "detectors.{}.efficiency"),
    "noisy-detector": Fault("A noisy detector", "H", "H, V, D or A", "detectors.{}.dark_rate_hz"),
    "stray-light": Fault("Stray light", "30000", "1/s", "link.stray_light_cps", for_s=20),
    "clock-jump": Fault("A clock jump", "0.005", "s", "clocks.bob.offset_s"),
    "pps-lost": Fault("PPS lost", "", "", "clocks.bob.pps_present", for_s=6),
    "polarisation-drift": Fault("Polarisation drift", "18", "°", "channel.rotation_deg", over_s=20),
    "eve": Fault("Eve arrives", "1", "of the photons", "eve.intercept_fraction"),
    "beam-splitting": _attack("beam-splitting", "Eve splits the beam"),
    "number-splitting": _attack("number-splitting", "Eve splits off photons"),
    "efficiency-mismatch": _attack("efficiency-mismatch", "Eve aims at one detector"),
    "blinding": _attack("blinding", "Eve blinds the detectors"),
}
_NOISY_HZ = 15_000


@dataclass(frozen=True)
class Event:
    """One line of a script."""

    time_s: float
    name: str
    """A fault's, or a parameter's path."""
    value: str
    for_s: float | None = None
    """After this long it is undone."""
    over_s: float = 0.0
    """How long it takes to come, and to go."""

    def __str__(self) -> str:
        fault = FAULTS.get(self.name, Fault("", "", "", ""))
        words = [f"{self.time_s:.10g}", f"{self.name}={self.value}" if self.value else self.name]
        if self.for_s != fault.for_s:
            words.append(f"for {self.for_s or MAX_DURATION_S:.10g}")
        if self.over_s != fault.over_s:
            words.append(f"over {self.over_s:.10g}")
        return " ".join(words)

    def describe(self) -> str:
        if fault := FAULTS.get(self.name):
            return f"{fault.title} ({self.value})" if self.value in DETECTOR_NAMES else fault.title
        return Change(self.time_s, {each.path: each.read(self.value) for each in matching(self.name)}).describe()


def parse_script(text: str) -> list[Event]:
    """In time order. An event is `TIME NAME[=VALUE] [for SECONDS] [over SECONDS]`."""
    lines = [line.strip() for line in _SEPARATOR.split(text) if line.strip()]
    if len(lines) > MAX_EVENTS:
        raise InputError(f"script.events: there are {len(lines)} events. Allowed: up to {MAX_EVENTS}.")
    events = []
    for number, line in enumerate(lines, 1):
        try:
            events.append(_event(line))
        except InputError as error:
            raise InputError(f"script.events, event {number} ({line[:60]!r}): {error}") from None
    return sorted(events, key=lambda event: event.time_s)


def script_text(events: Sequence[Event]) -> str:
    return "\n".join(map(str, sorted(events, key=lambda event: event.time_s)))


def _event(line: str) -> Event:
    if len(line) > 1_000 or not (found := _EVENT.fullmatch(line)):
        raise InputError("it should be like '40 cloud=8 for 10' or '60 channel.rotation_deg=10 over 20'.")
    name = found[2].lower().replace("polariz", "polaris")
    value = found[3] or ""
    spans = {word.lower(): float(span) for word, span in re.findall(rf"(for|over)\s+{_NUMBER}", found[4], re.I)}
    if max([float(found[1]), *spans.values()]) > MAX_DURATION_S or spans.get("for") == 0:
        raise InputError(f"a time is out of range. Allowed: up to {MAX_DURATION_S:,} s, and 'for' above 0.")
    if fault := FAULTS.get(name):
        value = value.upper() or fault.usual
        spans = {"for": fault.for_s or 0, "over": fault.over_s} | spans
        if "{}" in fault.path and value not in DETECTOR_NAMES:
            raise InputError(f"{value!r} is not a detector. Allowed: H, V, D or A.")
        if value and "{}" not in fault.path:
            _size(fault, value)
        parameter = PARAMETERS[fault.path.format(value)]
    elif "." in name:
        name = found[2]
        parameter = matching(name)[0]
        if not all(each.live for each in matching(name)):
            raise InputError(f"{name} cannot change during a run.")
        parameter.read(value)
    else:
        raise InputError(f"there is no fault {name!r}. Allowed: {', '.join(FAULTS)}, or a parameter's path.")
    if spans.get("over") and parameter.kind is not float:
        raise InputError(f"{name} is not a quantity, so it cannot be ramped.")
    for_s = spans.get("for", 0)
    return Event(float(found[1]), name, value, for_s if 0 < for_s < MAX_DURATION_S else None, spans.get("over", 0))


def _size(fault: Fault, text: str) -> float:
    size = PARAMETERS[fault.path].read(text) if fault.usual else None
    if not isinstance(size, float):
        raise InputError("this fault takes no value.")
    return size


def scripted_changes(scenario: Scenario, in_effect: InEffect, on_fixed_link: bool) -> list[Change]:
    """The script as edits. A fault is added to whatever else is going on, so that faults may overlap."""
    events = parse_script(scenario.script.events)
    steps = sorted(
        (step for index, each in enumerate(events) for step in _steps(index, each)), key=lambda step: step[0]
    )
    changes: list[Change] = []
    moves: dict[int, dict[str, tuple[Value, Value]]] = {}
    shares: dict[int, float] = {}
    for time_s, index, share in steps:
        event = events[index]
        is_first = index not in moves
        try:
            if is_first:
                moves[index] = _moves(event, scenario, in_effect, on_fixed_link)
            values = {
                path: _moved(PARAMETERS[path], scenario, *ends, shares.get(index, 0), share, event.name in FAULTS)
                for path, ends in moves[index].items()
            }
            scenario = with_values(scenario, values)
            in_effect(scenario)
        except InputError as error:
            raise InputError(f"script.events, {str(event)!r}: {error}") from None
        shares[index] = share
        label = event.describe() if is_first else f"{event.describe()} ends" if share == 0 else ""
        changes.append(Change(round(time_s, 9), values, label, is_scripted=True))
    return changes


def _steps(index: int, event: Event) -> Iterator[tuple[float, int, float]]:
    """Times, each with how far the event has then come, from 0 to 1."""
    over_s = min(event.over_s, event.for_s or math.inf)
    count = min(max(round(over_s / _RAMP_STEP_S), 1), _MOST_RAMP_STEPS)
    for step in range(1, count + 1):
        yield event.time_s + over_s * step / count, index, step / count
    for step in range(1, count + 1) if event.for_s else ():
        yield event.time_s + (event.for_s or 0) + over_s * step / count, index, 1 - step / count


def _moves(event: Event, now: Scenario, in_effect: InEffect, on_fixed_link: bool) -> dict[str, tuple[Value, Value]]:
    """Each parameter's value before the event, and at its height."""
    targets: dict[str, Value]
    if (fault := FAULTS.get(event.name)) is None:
        targets = {each.path: each.read(event.value) for each in matching(event.name)}
    elif "{}" in fault.path:
        # The detector table would override the fault, so that detector leaves it and keeps its values.
        own = getattr(in_effect(now).detectors, event.value)
        if event.name == "dead-detector":
            broken = {"efficiency": 0.0, "dark_rate_hz": 0.0}
        else:
            broken = {"dark_rate_hz": own.dark_rate_hz + _NOISY_HZ}
        fields = {name: getattr(own, name) for name in FROM_THE_TABLE} | {"excess_bias_v": None} | broken
        targets = {f"detectors.{event.value}.{name}": value for name, value in fields.items()}
    elif not fault.usual:
        targets = {fault.path: False}
    else:
        path = "link.loss_db" if on_fixed_link and fault.path == "link.extra_loss_db" else fault.path
        targets = {path: PARAMETERS[path].value_in(now) + _size(fault, event.value)}
        if fault.attack:
            targets["eve.attack"] = fault.attack
    return {path: (PARAMETERS[path].value_in(now), target) for path, target in targets.items()}


def _moved(
    parameter: Parameter, now: Scenario, start: Value, end: Value, was: float, share: float, is_added: bool
) -> Value:
    if not isinstance(start, int | float) or not isinstance(end, int | float) or parameter.kind is not float:
        return end if share else start
    assert parameter.low is not None and parameter.high is not None
    value = parameter.value_in(now) + (share - was) * (end - start) if is_added else start + share * (end - start)
    if abs(value - start) < 1e-9 * abs(end - start):  # Rounding must not leave a trace of an event that is over.
        return start
    return float(min(max(float(f"{value:.12g}"), parameter.low), parameter.high))
