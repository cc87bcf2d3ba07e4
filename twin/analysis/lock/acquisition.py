"""Finding Bob's clock against Alice's when there is no PPS: from the pulses or the pairs alone."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from twin.analysis.lock.numbering import Clues
from twin.analysis.lock.prediction import PulseMap
from twin.analysis.lock.scene import KNOTS, PairScene, PulseScene, thinned
from twin.analysis.lock.search import Line, best_line, slice_phasors, zoomed
from twin.analysis.lock.steering import Timing, steer
from twin.arrays import Bytes, Floats, Ints
from twin.kernels import kernel
from twin.plan.sequence import STATE_COUNT, state_at
from twin.plan.tags import Tags

_SLICES = 2**17
"""The search covers half this many pulses in the span, either way: 160 ppm of a second at 400 MHz."""
_THRESHOLD = 26.0
_MORE_FOR_FOUR = 9.0
"""What keeps the chance of passing by noise when four detectors' powers are added."""
_CLICKS_FOR_INTENSITIES = 800
_CLICKS_FOR_BITS = (250, 1_200)
_OFFSET_THRESHOLD = 80.0
"""Chi-squared with twelve degrees of freedom. A wrong offset passes 4 times in 10^12."""

PAIR_SEARCHES = ((2**19, 160e-6), (2**22, 8e-6))
"""In turn: the bins of the cross-correlation, and how far apart the clocks may run. More bins see a fainter signal."""
_PAIR_THRESHOLD = 27.0
_CONFIRMED = 50.0
_BINS_OF_A_FADE = 256


class Placement(NamedTuple):
    """Where Bob's clicks lie in the sequence."""

    offset: int
    """The whole pulses to add to the map."""
    disclosed_bits: int


def frequency_error(predicted: PulseMap, clicks: Tags) -> tuple[float, float] | None:
    """The fraction by which Bob's clock runs faster than the map supposes, and how clearly the pulses then show."""
    if not len(clicks):
        return None
    sample, _ = thinned(clicks, 2**16)
    spectra = []
    for detector in range(4):
        ticks = sample.ticks[sample.channels == detector]
        spectra.append(fft.fft(slice_phasors(predicted.at(ticks), predicted.progress(ticks), _SLICES), 4 * _SLICES))
    # Unequal cables can make the detectors cancel one another, so their powers are also added apart.
    together = np.abs(np.sum(spectra, axis=0)) ** 2 / len(sample)
    counts = np.maximum(np.bincount(sample.channels, minlength=4), 1)
    power = np.maximum(together, (np.abs(spectra) ** 2 / counts[:, None]).sum(axis=0) - _MORE_FOR_FOUR)
    best = int(np.argmax(power))
    drift = np.fft.fftfreq(len(power), 1 / _SLICES)[best]
    clarity = float(power[best])
    return (float(drift / (np.ptp(predicted.pulses) - drift)), clarity) if clarity > _THRESHOLD else None


def distant_offset(scene: PulseScene, clues: Clues, lowest: int, highest: int) -> Placement | None:
    """Among up to millions of candidates, for a sequence that is long or never repeats."""
    steered = steer(Timing(), scene)
    if steered.path_ps is None or steered.timing.held is None:
        return None
    folded = scene.predicted.corrected(steered.path_ps, steered.timing.delays_ps[:4])
    sample, _ = thinned(scene.clicks, 2**16)
    places = folded.at(sample.ticks) - folded.delays[sample.channels]
    on_peak = np.flatnonzero(np.abs(places - np.rint(places)) < 2 * steered.timing.held.width_ps / folded.period_ps)
    # Intensities are public, so they are tried alone first.
    steps = [(_CLICKS_FOR_INTENSITIES, False)] if clues.has_decoys else []
    for size, uses_bits in [*steps, *((size, True) for size in _CLICKS_FOR_BITS)]:
        used = on_peak[:size]
        detectors = sample.channels[used]
        earliest = folded.base_pulse + lowest + np.rint(places[used]).astype(np.int64)
        weights = 1 / clues.variances(np.bincount(detectors, minlength=4)[:, None].astype(float))
        if not uses_bits:
            weights[:, 1:] = 0
        sequence = clues.sequence
        scores = _chi_squared(
            sequence.table, sequence.rule, earliest, detectors, highest - lowest, clues.values, weights
        )
        if scores.max() > _OFFSET_THRESHOLD:
            return Placement(lowest + int(np.argmax(scores)), len(used) if uses_bits else 0)
    return None


def distant_pairs(
    scene: PairScene, bins: int, most_frequency_error: float, checkpoint: Callable[[], object]
) -> Line | None:
    """The path of the pairs, up to half the scene's length from the prediction."""
    predicted = scene.predicted
    ticks_per_bin = np.ptp(predicted.pulses) / bins
    bin_ps = ticks_per_bin * predicted.period_ps
    hers = _spectrum((Tags.join(scene.alice.pieces).ticks - predicted.base_pulse) / ticks_per_bin, bins).conj()
    hers[: bins // _BINS_OF_A_FADE] = 0  # Slow changes of the rates would bury the peak.
    sample, _ = thinned(scene.clicks, 2**18)
    places = predicted.at(sample.ticks) / ticks_per_bin
    from_middle = predicted.progress(sample.ticks) - 0.5
    chance = len(scene.alice) * len(sample) / bins
    steps = math.ceil(most_frequency_error * bins)
    for drift in sorted(range(-steps, steps + 1), key=abs):
        checkpoint()
        excess = fft.irfft(_spectrum(places - drift * from_middle, bins) * hers)
        lag = int(np.argmax(excess))
        count = chance + float(excess[lag])
        unevenness = max(float(excess.var()) / chance, 1)
        if (count * math.log(count / chance) - count + chance) / unevenness > _PAIR_THRESHOLD:
            path_ps = ((lag + bins // 2) % bins - bins // 2 + drift * (KNOTS - 0.5)) * bin_ps
            if line := _closed_in(scene, path_ps, bin_ps):
                return line
    return None


def _spectrum(places: Floats, bins: int) -> np.ndarray:
    return fft.rfft(np.bincount(np.floor(places).astype(np.int64) % bins, minlength=bins).astype(np.float32))


def _closed_in(scene: PairScene, path_ps: Floats, bin_ps: float) -> Line | None:
    """A bright signal shows even at a drift that is far out, so the search starts wide and narrows."""
    for reach_ps in (128 * bin_ps, 16 * bin_ps, 2 * bin_ps):
        seen = scene.sightings(path_ps, np.zeros(8), 2 * reach_ps, 2**20)
        found = best_line(seen, reach_ps / 12, reach_ps, 2 * reach_ps)
        if found.score > _CONFIRMED or reach_ps < 4 * bin_ps:
            found = zoomed(seen, found, max(scene.tick_ps, 500))
            line = Line(path_ps + found.path_ps, found.bin_ps, found.share, found.score * seen.thinning)
            return line if found.score > _CONFIRMED else None
    return None


@kernel
def _chi_squared(
    table: Bytes, rule: Ints, earliest: Ints, detectors: Bytes, offsets: int, values: Floats, weights: Floats
) -> Floats:
    """At each offset, of every detector's sums of the three clues."""
    scores = np.zeros(offsets)
    tally = np.zeros((4, STATE_COUNT))
    for offset in range(offsets):
        tally[:] = 0
        for index in range(len(earliest)):
            tally[detectors[index], state_at(table, rule, earliest[index] + offset)] += 1
        for detector in range(4):
            for clue in range(3):
                total = 0.0
                for state in range(STATE_COUNT):
                    total += tally[detector, state] * values[state, clue]
                scores[offset] += total**2 * weights[detector, clue]
    return scores
