"""The coincidence histogram, and the automatic choice of window."""

import math

import numpy as np

from twin.analysis.lock.prediction import PulseMap, pulse_at
from twin.analysis.nominal import Nominal
from twin.arrays import Bytes, Floats, Ints
from twin.gaussian import share_between
from twin.kernels import kernel
from twin.key.decoy import binary_entropy
from twin.plan.tags import Tags

_MAX_BINS = 512


def histogram_bins(nominal: Nominal) -> tuple[int, float]:
    """Number and width of the bins over one pulse period: Bob's tick, or a multiple where that would be too many."""
    bin_ps = nominal.bob_tick_ps * math.ceil(nominal.period_ps / nominal.bob_tick_ps / _MAX_BINS)
    return 2 * max(int(nominal.period_ps / bin_ps / 2 + 1e-9), 1), bin_ps


def histograms(pulse_map: PulseMap, clicks: Tags, nominal: Nominal) -> Ints:
    """A row for each detector."""
    bins, bin_ps = histogram_bins(nominal)
    bins_per_pulse = nominal.period_ps / bin_ps
    return _histograms(
        clicks.ticks,
        clicks.channels,
        pulse_map.first_tick,
        pulse_map.ticks_per_cell,
        pulse_map.pulses,
        pulse_map.delays,
        bins,
        bins_per_pulse,
    )


def window_ps(counts: Ints, nominal: Nominal) -> float:
    if nominal.analysis.window_mode == "fixed":
        return min(nominal.analysis.window_ns * 1e3, nominal.period_ps)
    return _best_width_in_bins(counts, nominal.analysis.reconciliation_efficiency) * histogram_bins(nominal)[1]


def _best_width_in_bins(counts: Ints, reconciliation_efficiency: float) -> float:
    """The width that gives most key, for a Gaussian of the measured width on the measured floor."""
    half = len(counts) // 2
    outwards = counts[half:] + counts[:half][::-1]
    # Half a count keeps an empty floor from opening the window for nothing.
    wings = outwards[-max(half // 4, 1) :]
    floor = (wings.sum() + 0.5) / len(wings)
    enclosed = np.maximum.accumulate(np.concatenate([[0], np.cumsum(outwards - floor)]))
    signal = enclosed[-1]
    if signal <= 0:
        return float(len(counts))
    sigma = np.interp(share_between(-1, 1) * signal, enclosed, np.arange(half + 1))

    half_widths = np.minimum(np.linspace(1, 5, 41) * sigma, half)
    noise = floor * half_widths
    kept = signal * share_between(-half_widths / sigma, half_widths / sigma) + noise
    entropy = np.array([binary_entropy(qber) for qber in noise / 2 / kept])
    key = kept * (1 - (1 + reconciliation_efficiency) * entropy)
    return float(2 * half_widths[np.argmax(key) if key.max() > 0 else 0])


@kernel
def _histograms(
    ticks: Ints,
    channels: Bytes,
    first_tick: int,
    ticks_per_cell: float,
    pulses: Floats,
    delays: Floats,
    bins: int,
    per_pulse: float,
) -> Ints:
    counts = np.zeros((4, bins), np.int64)
    for index in range(len(ticks)):
        pulse = pulse_at(ticks[index], first_tick, ticks_per_cell, pulses) - delays[channels[index]]
        position = (pulse - np.rint(pulse)) * per_pulse + bins / 2
        if 0 <= position < bins:
            counts[channels[index], int(position)] += 1
    return counts
