"""The state palette, channel effects as chi matrices, and the analyser as a measurement."""

from functools import lru_cache

import numpy as np

from twin.arrays import Floats
from twin.scenario.path import Channel
from twin.scenario.receiver import Receiver

UNPOLARIZED = 4
"""Palette index of background light. Indices 0 to 3 are H, V, D, A."""

_PAULI = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_I, _X, _Y, _Z = _PAULI
PALETTE = np.array([_I + _Z, _I - _Z, _I + _X, _I - _X, _I]) / 2


def depolarization_chi(probability: float) -> np.ndarray:
    """rho -> (1 - p) rho + p I/2."""
    return np.diag([1 - 3 * probability / 4, *[probability / 4] * 3]).astype(complex)


def rotation_chi(angle_deg: float) -> np.ndarray:
    """Turns linear polarisation by the angle, from H towards D."""
    angle = np.radians(angle_deg)
    amplitudes = np.array([np.cos(angle), 0, -1j * np.sin(angle), 0])
    return np.outer(amplitudes, amplitudes.conj())


def apply_chi(chi: np.ndarray, states: np.ndarray) -> np.ndarray:
    """rho -> sum over m, n of chi_mn sigma_m rho sigma_n."""
    return np.einsum("mn,mij,sjk,nkl->sil", chi, _PAULI, states, _PAULI)


def analyser_operators(receiver: Receiver) -> np.ndarray:
    """The measurement operator of each detector. The splitters are lossless, so they sum to the identity."""
    arm = np.repeat([receiver.hv_fraction, 1 - receiver.hv_fraction], 2)[:, None, None]
    crosstalk = np.repeat([receiver.hv_crosstalk, receiver.da_crosstalk], 2)[:, None, None]
    return arm * ((1 - crosstalk) * PALETTE[:4] + crosstalk * PALETTE[[1, 0, 3, 2]])


@lru_cache(maxsize=16)
def routing(channel: Channel, receiver: Receiver) -> Floats:
    """Tr(rho M): the chance that a photon sent in each palette state (rows) reaches each detector (columns)."""
    states = apply_chi(rotation_chi(channel.rotation_deg), PALETTE)
    states = apply_chi(depolarization_chi(channel.depolarization), states)
    return np.clip(np.einsum("sij,dji->sd", states, analyser_operators(receiver)).real, 0, 1)


IDEAL_ROUTING = routing(Channel(), Receiver())
"""Alice's monitor, and Eve's measurement in a random basis."""
