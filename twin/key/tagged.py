"""Finite-key length of BB84 without decoys, for a source of any known photon-number distribution.

Every pulse of two or more photons is supposed to reach Bob and be known to Eve, and every error to be on the others.
Only the chance of such a pulse enters, so the bound holds whatever the rest of the distribution.
"""

import math

from twin.arrays import Floats
from twin.key.decoy import KeyEstimate, binary_entropy, finite_size_costs, tail_exponent


def tagged_key_estimate(
    sifted: Floats, multiphoton: Floats, test_errors: float, eps_sec: float, eps_cor: float, bound: str
) -> KeyEstimate:
    """Before leakage. Pairs are key basis and test basis; `multiphoton` is how many such pulses each expects."""
    beta = tail_exponent(eps_sec, bound)
    excess = [beta / 2 + math.sqrt(2 * beta * mean + beta**2 / 4) for mean in multiphoton]  # Chernoff
    clean, test_clean = (max(float(count), 0.0) for count in sifted - multiphoton - excess)
    phase_error, overhead = finite_size_costs(test_errors, test_clean, clean, eps_sec, eps_cor, bound)
    return KeyEstimate(
        clean * (1 - binary_entropy(phase_error)) - overhead, 0.0, clean, test_clean, float(test_errors), phase_error
    )
