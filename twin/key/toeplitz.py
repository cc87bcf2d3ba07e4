"""Toeplitz hashing by FFT, for privacy amplification."""

import math

import numpy as np

from twin.arrays import Bytes

_LARGEST_IN_SINGLE_PRECISION = 2**15
"""Rounding errors stay under a millionth of the largest sum. Random signs keep that to a few times the root of n."""


def toeplitz_hash(bits: Bytes, seed: Bytes, length: int) -> Bytes:
    """The product with the matrix T[i, j] = seed[(i - j) mod (n + m - 1)], modulo two, for n bits in and m out."""
    if len(seed) != len(bits) + length - 1:
        raise ValueError(f"a {length} by {len(bits)} matrix needs a seed of {len(bits) + length - 1} bits")
    # With the seed's negative indices moved to the front, the product is a stretch of a convolution.
    signs = 1 - 2 * np.roll(seed, len(bits) - 1).astype(np.int8)
    sums = _convolved(signs, bits, np.float32)
    if max(sums.max(), -sums.min()) > _LARGEST_IN_SINGLE_PRECISION:
        sums = _convolved(signs, bits, np.float64)
    # Each sum is the bits that meet a zero of the seed, less those that meet a one.
    balances = np.rint(sums[len(bits) - 1 : len(bits) - 1 + length]).astype(np.int64)
    return ((np.count_nonzero(bits) - balances) // 2 & 1).astype(np.uint8)


def _convolved(signs: np.ndarray, bits: Bytes, precision: type) -> np.ndarray:
    size = _quick_size(len(signs))
    # Unless it has a factor to apply, NumPy transforms in double precision whatever it is given.
    spectrum = np.fft.rfft(signs.astype(precision), size, norm="ortho")
    spectrum *= np.fft.rfft(bits.astype(precision), size, norm="ortho")
    spectrum *= math.sqrt(size)
    return np.fft.irfft(spectrum, size, norm="ortho")


def _quick_size(least: int) -> int:
    """The least power of two, times a small factor, that is long enough."""
    return min(factor << (-(-least // factor) - 1).bit_length() for factor in (1, 3, 5, 9, 15))
