"""The fast engine's detectors: one kernel walks a side's arrivals and trapped charges in time order."""

import heapq
from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats, Ints
from twin.draws import State, gaussian, state_of, uniform
from twin.gaussian import FWHM_PER_SIGMA
from twin.kernels import kernel, scalar
from twin.scenario.detectors import Detector
from twin.simulation.block import GUARD_PS, PS_PER_S, Block
from twin.simulation.detectors.kinds import KIND_NUMBERS, KINDS, efficiency_of_kind
from twin.simulation.detectors.traps import release_delay, traps_of
from twin.simulation.events import CAUSE_SHIFT, DETECTOR_MASK, NO_EVENTS, Cause, Events
from twin.simulation.ordering import sort_together
from twin.streams import Side, Stage

_AFTERPULSE = int(Cause.AFTERPULSE) << CAUSE_SHIFT

# The columns of the kernel's settings, which have a row for each detector.
_KIND, _DEADTIME, _TIME_CONSTANT, _SHAPE = range(4)
_TRAP_PROBABILITY, _FIRST_RATE, _SECOND_RATE, _SECOND_SHARE = range(4, 8)
_JITTER, _DELAY, _STEPS_PER_PS = range(8, 11)

_STEPS = 256
_STEPS_PER_TIME_CONSTANT = 24
"""For the table of least chances. It decides only how often the exact chance is needed, and never a result."""
_ONE = np.uint64(1)

_Columns = tuple[Floats, Ints]
"""Events as a kernel takes them: their times and their identities."""


class DetectorBank:
    """Four detectors. Last clicks, trapped charges and photons in flight all carry from block to block."""

    def __init__(self, side: Side) -> None:
        self._side = side
        self._last_click_ps = np.full(4, -np.inf)
        self._traps = NO_EVENTS
        self._in_flight = NO_EVENTS
        self._detectors: Sequence[Detector] = ()
        self._tables: tuple[Floats, ...] = ()

    def detect(self, block: Block, detectors: Sequence[Detector], light: Events, *others: Events) -> Events:
        """Turn arrivals, already thinned by efficiency, into clicks as they reach the tagger, in no order.

        `light` is sorted where it is. It is as a rule far the longest, so it is not copied to join the others.
        """
        if detectors != self._detectors:
            self._detectors = detectors
            self._tables = _kernel_tables(detectors)
        rest = Events.joined(self._in_flight, *others)
        clicks, in_flight, traps = _avalanches(
            block.random_state(Stage.AVALANCHES, self._side),
            block.random_state(Stage.AFTERPULSES, self._side),
            (light.time_ps, light.identity),
            (rest.time_ps, rest.identity),
            (self._traps.time_ps, self._traps.identity),
            self._last_click_ps,
            block.length_ps - GUARD_PS,
            *self._tables,
        )
        self._in_flight = Events(*in_flight).later_by(-block.length_ps)
        self._traps = Events(*traps).later_by(-block.length_ps)
        self._last_click_ps -= block.length_ps
        return Events(*clicks)


def clicks_in_steady_light(detector: Detector, rate_hz: float, arrivals: int) -> Floats:
    """One detector on a bench: the sorted times of its clicks in ps, for this many arrivals. Always the same draws."""
    random = np.random.default_rng(0)
    arrivals_ps = np.cumsum(random.exponential(PS_PER_S / rate_hz, arrivals))
    nothing = NO_EVENTS.time_ps, NO_EVENTS.identity
    (clicks_ps, _), _, _ = _avalanches(
        state_of(random),
        state_of(np.random.default_rng(1)),
        (arrivals_ps, np.zeros(arrivals, np.int64)),
        nothing,
        nothing,
        np.full(1, -np.inf),
        float(np.nextafter(arrivals_ps[-1], np.inf)),
        *_kernel_tables([detector]),
    )
    return np.sort(clicks_ps)


def _kernel_tables(detectors: Sequence[Detector]) -> tuple[Floats, Floats]:
    return np.array([_kernel_row(each) for each in detectors]), np.array([_least_chances(each) for each in detectors])


def _least_chances(detector: Detector) -> Floats:
    """Just under the efficiency at even steps after the deadtime. A draw below that surely clicks."""
    kind = KINDS[detector.kind]
    recovery = kind.recovery(detector)
    waits_ns = np.arange(_STEPS) * recovery.time_constant_ns / _STEPS_PER_TIME_CONSTANT
    return kind.efficiency(recovery.deadtime_ns + waits_ns, *recovery) * (1 - 1e-9)


def _kernel_row(detector: Detector) -> tuple[float, ...]:
    """With times in picoseconds."""
    recovery = KINDS[detector.kind].recovery(detector)
    return (
        KIND_NUMBERS[detector.kind],
        recovery.deadtime_ns * 1e3,
        recovery.time_constant_ns * 1e3,
        recovery.shape,
        detector.afterpulse_probability,
        *traps_of(detector),
        detector.jitter_fwhm_ns * 1e3 / FWHM_PER_SIGMA,
        detector.delay_ns * 1e3,
        _STEPS_PER_TIME_CONSTANT / (recovery.time_constant_ns * 1e3),
    )


@kernel
def _avalanches(
    arrival_random: State,
    afterpulse_random: State,
    light: _Columns,
    rest: _Columns,
    waiting_traps: _Columns,
    last_click_ps: Floats,
    horizon_ps: float,
    settings: Floats,
    least_chances: Floats,
) -> tuple[_Columns, _Columns, _Columns]:
    """The clicks, and the arrivals and traps beyond the horizon. Only a real avalanche restarts the recovery or traps.

    Arrivals keep a random stream of their own, so that changing the afterpulsing leaves their draws alone.
    """
    light_ps, light_identities = light
    rest_ps, rest_identities = rest
    traps_ps, trap_identities = waiting_traps
    sort_together(light_ps, light_identities)
    sort_together(rest_ps, rest_identities)
    # The heap's first entry is at infinity, so it is never empty and never released.
    traps = [(np.inf, 0)] + [(traps_ps[index], trap_identities[index]) for index in range(len(traps_ps))]
    heapq.heapify(traps)
    clicks_ps = np.empty(len(light_ps) + len(rest_ps))
    clicked = np.empty(len(clicks_ps), np.int64)
    # Afterpulses are kept apart because nothing bounds their number, and a growing list is too slow for every click.
    afterpulses = [(0.0, 0)][:0]
    # Unsigned, since numba checks a signed index for being negative at every use.
    lit = other = count = np.uint64(0)
    draw = jitter = 0.0
    while True:
        next_other_ps = rest_ps[other] if other < len(rest_ps) else np.inf
        next_trap_ps = traps[0][0]
        until_ps = min(next_other_ps, next_trap_ps, horizon_ps)
        # Nearly all arrivals surely click and trap nothing, or surely do not click. They get a loop of their own.
        while lit < np.uint64(len(light_ps)) and light_ps[lit] < until_ps:
            time_ps = light_ps[lit]
            detector = light_identities[lit] & DETECTOR_MASK
            draw, jitter, arrival_random = _draws(arrival_random)
            awake_ps = time_ps - last_click_ps[detector] - settings[detector, _DEADTIME]
            if awake_ps > 0:
                least_chance = least_chances[detector, _step(awake_ps * settings[detector, _STEPS_PER_PS])]
                if not settings[detector, _TRAP_PROBABILITY] <= draw < least_chance:
                    break
                last_click_ps[detector] = time_ps
                clicks_ps[count] = time_ps + jitter * settings[detector, _JITTER] + settings[detector, _DELAY]
                clicked[count] = light_identities[lit]
                count += _ONE
            lit += _ONE

        if lit < len(light_ps) and light_ps[lit] < until_ps:  # It broke off the loop above, and has its draws.
            time_ps, identity = light_ps[lit], light_identities[lit]
            lit += _ONE
        elif next_other_ps < min(next_trap_ps, horizon_ps):
            time_ps, identity = next_other_ps, rest_identities[other]
            draw, jitter, arrival_random = _draws(arrival_random)
            other += _ONE
        elif next_trap_ps < horizon_ps:
            time_ps, identity = heapq.heappop(traps)
            draw, jitter, afterpulse_random = _draws(afterpulse_random)
        else:
            break
        detector = identity & DETECTOR_MASK
        elapsed_ps = time_ps - last_click_ps[detector]
        deadtime_ps = settings[detector, _DEADTIME]
        if elapsed_ps <= deadtime_ps:
            continue
        chance = least_chances[detector, _step((elapsed_ps - deadtime_ps) * settings[detector, _STEPS_PER_PS])]
        if not settings[detector, _TRAP_PROBABILITY] <= draw < chance:
            chance = efficiency_of_kind(
                settings[detector, _KIND],
                elapsed_ps,
                deadtime_ps,
                settings[detector, _TIME_CONSTANT],
                settings[detector, _SHAPE],
            )
        if draw >= chance:
            continue
        last_click_ps[detector] = time_ps
        tagged_ps = time_ps + jitter * settings[detector, _JITTER] + settings[detector, _DELAY]
        if identity == detector | _AFTERPULSE:
            afterpulses.append((tagged_ps, identity))
        else:
            clicks_ps[count] = tagged_ps
            clicked[count] = identity
            count += _ONE
        # A draw known to be below a limit is uniform up to it, so one draw decides the click, the trap and the delay.
        trap_chance = chance * settings[detector, _TRAP_PROBABILITY]
        if draw < trap_chance:
            release_ps = time_ps + release_delay(
                draw / trap_chance,
                settings[detector, _FIRST_RATE],
                settings[detector, _SECOND_RATE],
                settings[detector, _SECOND_SHARE],
            )
            heapq.heappush(traps, (release_ps, detector | _AFTERPULSE))
    later_ps = np.concatenate((rest_ps[other:], light_ps[lit:]))
    later = np.concatenate((rest_identities[other:], light_identities[lit:]))
    waiting = [trap for trap in traps if trap[0] < np.inf]
    clicks = _extended(clicks_ps, clicked, int(np.int64(count)), afterpulses)
    return clicks, (later_ps, later), _extended(clicks_ps[:0], clicked[:0], 0, waiting)


@scalar
def _step(steps: float) -> np.uint64:
    return np.uint64(int(min(max(steps, 0.0), _STEPS - 1.0)))


@scalar
def _draws(random: State) -> tuple[float, float, State]:
    """What decides whether an arrival clicks, and its jitter."""
    draw, random = uniform(random)
    jitter, random = gaussian(random)
    return draw, jitter, random


@kernel
def _extended(times_ps: Floats, identities: Ints, count: int, more: list[tuple[float, int]]) -> _Columns:
    """The first `count` events and then `more`, in the same arrays if they have room."""
    end = count + len(more)
    if end > len(times_ps):
        times_ps = np.concatenate((times_ps, np.empty(len(more))))
        identities = np.concatenate((identities, np.empty(len(more), np.int64)))
    for index in range(len(more)):
        times_ps[count + index], identities[count + index] = more[index]
    return times_ps[:end], identities[:end]
