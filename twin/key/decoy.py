"""Finite-key length of decoy-state BB84 (Lim et al. 2014, in the form that SatQuMA uses).

The proof assumes random, independent rounds, which afterpulsing and a repeating sequence both break.
Triples are in the order signal, decoy, vacuum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats

BOUNDS = ("chernoff", "hoeffding", "asymptotic")
"""The last ignores every effect of finite counts. It is a yardstick, never a key."""

_FAILURE_EVENTS = 21
"""The proof shares eps_sec among this many ways of going wrong."""


@dataclass(frozen=True)
class BasisCounts:
    """One basis's sifted bits and errors, by intensity."""

    probabilities: Sequence[float]
    """How often Alice picks each intensity in this basis."""
    sifted: Sequence[float]
    errors: Sequence[float]


@dataclass(frozen=True)
class KeyEstimate:
    """A key's length, with the bounds that it rests on."""

    unfloored_bits: float = 0.0
    vacuum_events: float = 0.0
    single_photon_events: float = 0.0
    test_single_photon_events: float = 0.0
    test_single_photon_errors: float = 0.0
    phase_error: float = 0.5

    @property
    def secure_key_bits(self) -> int:
        return int(max(self.unfloored_bits, 0))


def binary_entropy(probability: float) -> float:
    if not 0 < probability < 1:
        return 0.0
    return -probability * math.log2(probability) - (1 - probability) * math.log2(1 - probability)


def binary_entropies(probabilities: Floats) -> Floats:
    both = np.array([probabilities, 1 - probabilities])
    return -(both * np.log2(np.where(both > 0, both, 1))).sum(axis=0)


def intensities_allow_decoy_analysis(mean_photons: Sequence[float]) -> bool:
    signal, decoy, vacuum = mean_photons
    return decoy > vacuum and signal * (decoy - vacuum) - decoy**2 + vacuum**2 > 0


def key_estimate(
    mean_photons: Sequence[float],
    key: BasisCounts,
    test: BasisCounts,
    leaked_bits: float,
    eps_sec: float,
    eps_cor: float,
    bound: str,
) -> KeyEstimate:
    """The key from one basis, with its phase error estimated from the other."""
    if not intensities_allow_decoy_analysis(mean_photons) or min(*key.probabilities, *test.probabilities) <= 0:
        return KeyEstimate()
    beta = tail_exponent(eps_sec, bound)
    vacuum_events, singles = _vacuum_and_single_events(mean_photons, key, beta, bound)
    _, test_singles = _vacuum_and_single_events(mean_photons, test, beta, bound)

    low, high = _count_bounds(mean_photons, test.probabilities, test.errors, beta, bound)
    single_errors = (
        _share(1, mean_photons, test.probabilities) * (high[1] - low[2]) / (mean_photons[1] - mean_photons[2])
    )
    single_errors = min(max(single_errors, 0.0), sum(test.errors))

    phase_error, overhead = finite_size_costs(single_errors, test_singles, singles, eps_sec, eps_cor, bound)
    length = vacuum_events + singles * (1 - binary_entropy(phase_error)) - leaked_bits - overhead
    return KeyEstimate(*map(float, (length, vacuum_events, singles, test_singles, single_errors, phase_error)))


def finite_size_costs(
    test_errors: float, test_singles: float, key_singles: float, eps_sec: float, eps_cor: float, bound: str
) -> tuple[float, float]:
    """The phase error of the key's single photons, and the bits given up to the two security parameters."""
    if bound == "asymptotic":
        return min(test_errors / test_singles, 0.5) if test_singles else 0.5, 0.0
    overhead = 6 * math.log2(_FAILURE_EVENTS / eps_sec) + math.log2(2 / eps_cor)
    return phase_error_bound(test_errors, test_singles, key_singles, eps_sec), overhead


def tail_exponent(eps_sec: float, bound: str) -> float:
    """beta: each count's bounds fail with chance exp(-beta)."""
    return 0 if bound == "asymptotic" else math.log(_FAILURE_EVENTS / eps_sec)


def _share(photons: int, mean_photons: Sequence[float], probabilities: Sequence[float]) -> float:
    """tau_n: the share of all pulses that hold this many photons."""
    weights = (p * math.exp(-mu) * mu**photons for p, mu in zip(probabilities, mean_photons, strict=True))
    return sum(weights) / math.factorial(photons)


def _count_bounds(
    mean_photons: Sequence[float], probabilities: Sequence[float], counts: Sequence[float], beta: float, bound: str
) -> tuple[Floats, Floats]:
    observed = np.asarray(counts, float)
    if bound == "hoeffding":
        below = above = np.sqrt(beta * observed.sum() / 2)
    else:
        below = beta / 2 + np.sqrt(2 * beta * observed + beta**2 / 4)
        above = beta + np.sqrt(2 * beta * observed + beta**2)
    scale = np.exp(mean_photons) / np.asarray(probabilities)
    return scale * (observed - below), scale * (observed + above)


def _vacuum_and_single_events(
    mean_photons: Sequence[float], counts: BasisCounts, beta: float, bound: str
) -> tuple[float, float]:
    mu1, mu2, mu3 = mean_photons
    low, high = _count_bounds(mean_photons, counts.probabilities, counts.sifted, beta, bound)
    # SatQuMA takes the decoy's lower bound here. The upper one is more cautious, and the same when mu3 = 0.
    vacuum_yield = max((mu2 * low[2] - mu3 * low[1]) / (mu2 - mu3), 0.0)
    excess = low[1] - high[2] - (mu2**2 - mu3**2) / mu1**2 * (high[0] - vacuum_yield)
    single_yield = max(mu1 * excess / (mu1 * (mu2 - mu3) - mu2**2 + mu3**2), 0.0)
    return (
        _share(0, mean_photons, counts.probabilities) * vacuum_yield,
        _share(1, mean_photons, counts.probabilities) * single_yield,
    )


def phase_error_bound(test_errors: float, test_bits: float, key_bits: float, eps_sec: float) -> float:
    """The most errors that the key's bits would have shown in the test's basis, as a share of them."""
    if min(test_bits, key_bits) <= 0 or test_errors >= test_bits / 2:
        return 0.5
    arguments = test_errors, test_bits, key_bits, eps_sec
    bound = _gaussian_bound(*arguments)
    if bound < 0.5 and not _is_surely_enough(bound, *arguments):
        bound = max(bound, _exact_bound(*arguments))
    return min(bound, 0.5)


def _gaussian_bound(test_errors: float, test_bits: float, key_bits: float, eps_sec: float) -> float:
    """The proof's own. It is the wider of the two given enough errors, but falls to zero with their number."""
    rate = test_errors / test_bits
    variance = rate * (1 - rate)
    if variance < 1e-200:
        return rate
    smallness = 1 / test_bits + 1 / key_bits
    surprise = max(math.log2(smallness / variance) + 2 * math.log2(_FAILURE_EVENTS / eps_sec), 0)
    return rate + math.sqrt(smallness * variance / math.log(2) * surprise)


def _is_surely_enough(bound: float, test_errors: float, test_bits: float, key_bits: float, eps_sec: float) -> bool:
    """Whether Chernoff's inequality already shows that the exact bound is no wider."""
    in_key = bound * key_bits
    in_test = test_errors + 1
    errors_per_bit = (in_key + in_test) / (key_bits + test_bits)
    if bound <= errors_per_bit:
        return False
    surprise = in_key * math.log(bound / errors_per_bit) + in_test * math.log(in_test / test_bits / errors_per_bit)
    return surprise >= math.log(_FAILURE_EVENTS / eps_sec)


def _exact_bound(test_errors: float, test_bits: float, key_bits: float, eps_sec: float) -> float:
    """Each error falls in the key or the test by chance. So many in the key would hardly leave so few in the test."""
    from scipy.special import btdtria  # Slow to import, and seldom needed.

    key_errors = btdtria(eps_sec / _FAILURE_EVENTS, test_errors + 1, key_bits / (key_bits + test_bits))
    return float(key_errors) / key_bits if math.isfinite(key_errors) else 0.5
