"""Whether as many decoys arrive as an honest channel would let through. Photon-number splitting starves them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.key.budget import Pooled, Setting
from twin.key.decoy import binary_entropy, finite_size_costs, intensities_allow_decoy_analysis
from twin.scenario.model import Analysis

_SIGMAS = 5
_SHORTFALL = 0.1
"""Less than this is left alone, however clear: a repeating sequence and deadtime can cause a few per cent."""


@dataclass(frozen=True)
class DecoyCheck:
    """A gain is the number of sifted bits for each pulse of one intensity."""

    signal_gain: float
    decoy_gain: float
    vacuum_gain: float
    honest_decoy_gain: float
    """What a channel that treats every photon alike gives, at the measured signal and vacuum gains."""
    uncertainty: float
    """Of the difference between the two decoy gains."""
    _trusting_key_bits: Callable[[], int] = field(compare=False, repr=False)

    @property
    def key_without_decoys_bits(self) -> int:
        """What a protocol would claim that took the channel to be honest, and did not check."""
        return self._trusting_key_bits()

    @property
    def is_suspicious(self) -> bool:
        missing = self.honest_decoy_gain - self.decoy_gain
        return missing > max(_SIGMAS * self.uncertainty, _SHORTFALL * self.honest_decoy_gain)

    def to_dict(self) -> dict[str, Any]:
        gains = ("signal_gain", "decoy_gain", "vacuum_gain", "honest_decoy_gain")
        return {
            name: getattr(self, name) for name in (*gains, "uncertainty", "key_without_decoys_bits", "is_suspicious")
        }


def check_decoys(mean_photons: Setting, pooled: Pooled, pulses_hz: Floats, settings: Analysis) -> DecoyCheck | None:
    """`pulses_hz` is by intensity. None where the source or the counts allow no check."""
    sifted, errors = pooled.bits.sum(axis=1)
    if not intensities_allow_decoy_analysis(mean_photons) or pulses_hz.min() <= 0 or not sifted[0]:
        return None
    pulses = pulses_hz * pooled.seconds
    signal, decoy, vacuum = (sifted / pulses).tolist()
    # At high loss the gain rises in a straight line with the intensity. Lower loss only bends it in the decoys' favour.
    weight = (mean_photons[1] - mean_photons[2]) / (mean_photons[0] - mean_photons[2])
    honest = vacuum + weight * (signal - vacuum)
    variance = honest / pulses[1] + weight**2 * signal / pulses[0] + (1 - weight) ** 2 * vacuum / pulses[2]
    trusting_bits = partial(_trusting_key_bits, mean_photons, sifted, float(errors.sum()), settings)
    return DecoyCheck(signal, decoy, vacuum, honest, math.sqrt(variance), trusting_bits)


def _trusting_key_bits(mean_photons: Setting, sifted: Floats, errors: float, settings: Analysis) -> int:
    """Over an honest channel the share exp(-mu) of the detections come from single photons. All errors go on those."""
    singles = float(sifted[:2] @ np.exp(-np.array(mean_photons[:2])))
    total = float(sifted.sum())
    phase_error, overhead = finite_size_costs(
        errors / 2, singles / 2, singles / 2, settings.eps_sec, settings.eps_cor, settings.bound
    )
    leaked = settings.reconciliation_efficiency * total * binary_entropy(errors / total)
    return int(max(singles * (1 - binary_entropy(phase_error)) - leaked - overhead, 0))
