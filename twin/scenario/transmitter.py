"""Parameters of Alice's source."""

from typing import Literal, Self

from pydantic import model_validator

from twin.scenario.declare import FRACTION, PAPER, SETTING, Needs, Section, declare, number

MIN_SEQUENCE_PULSES = 64
MAX_SEQUENCE_PULSES = 100_000


class Source(Section):
    signal_mean_photons: float = number(
        0.5, 0, 10, "photons", "Signal intensity", "Mean photon number of a signal pulse.",
        source=PAPER, live=True, step=0.05,
    )
    decoy_mean_photons: float = number(
        0.1, 0, 10, "photons", "Decoy intensity",
        "Mean photon number of a decoy pulse. A key needs signal > decoy + vacuum and decoy > vacuum.",
        source=PAPER, live=True, step=0.01,
    )
    vacuum_mean_photons: float = number(
        0.0, 0, 10, "photons", "Vacuum intensity", "Mean photon number left in a vacuum pulse.",
        source=PAPER, live=True, step=0.001,
    )
    laser_jitter_fwhm_ps: float = number(
        169.0, 0, 10_000, "ps", "Laser jitter (FWHM)", "Gaussian spread of each pulse's emission time.",
        source=PAPER, live=True, step=10,
    )
    marker_jitter_fwhm_ps: float = number(
        62.0, 0, 2_000, "ps", "Marker jitter (FWHM)", "Gaussian spread of the marker pulses that Alice records.",
        source=PAPER, live=True, step=10,
    )
    monitor_fraction: float = number(
        0.001, 0, 0.5, FRACTION, "Monitor tap", "Share of the light split off to Alice's monitor detectors.",
        source=PAPER, live=True, step=0.0005,
    )
    repetition_rate_mhz: float = number(
        400.0, 10, 2_000, "MHz", "Pulse rate", "Pulses per microsecond.", source=PAPER, step=50
    )
    wavelength_nm: float = number(
        785.0, 400, 1_700, "nm", "Wavelength", "Sets diffraction, turbulence, absorption and refraction.",
        source=PAPER, needs=Needs.WAVELENGTH, step=5,
    )
    sequence: Literal["repeating", "random"] = declare(
        "repeating", "State sequence", "One short sequence sent over and over, or one that never repeats.",
        source=PAPER,
    )
    sequence_file: str = declare(
        "", "Sequence file", "A table with the polarisation and intensity of each pulse of the repeating sequence.",
        source=SETTING, needs=Needs.REPEATING_SEQUENCE, is_file=True, when_empty="generated",
    )
    sequence_length: int = number(
        1000, MIN_SEQUENCE_PULSES, MAX_SEQUENCE_PULSES, "pulses", "Sequence length",
        "Pulses from one marker to the next, and the length of the repeating sequence.",
        source=PAPER, needs=Needs.GENERATED_SEQUENCE, step=100,
    )
    signal_probability: float = number(
        0.8, 0, 1, FRACTION, "Signal share", "Share of pulses at the signal intensity.",
        source=PAPER, needs=Needs.GENERATED_SEQUENCE,
    )
    decoy_probability: float = number(
        0.14, 0, 1, FRACTION, "Decoy share", "Share of pulses at the decoy intensity. The rest are vacuum.",
        source=PAPER, needs=Needs.GENERATED_SEQUENCE,
    )
    hv_probability: float = number(
        0.5, 0, 1, FRACTION, "H/V share", "Share of pulses sent in the H/V basis. The rest are D/A.",
        needs=Needs.GENERATED_SEQUENCE, step=0.05,
    )

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.signal_probability + self.decoy_probability > 1 + 1e-12:
            raise ValueError(
                f"signal_probability ({self.signal_probability:g}) and decoy_probability "
                f"({self.decoy_probability:g}) must add up to between 0 and 1"
            )
        return self

    @property
    def mean_photons(self) -> tuple[float, float, float]:
        return self.signal_mean_photons, self.decoy_mean_photons, self.vacuum_mean_photons

    @property
    def is_off(self) -> bool:
        return not any(self.mean_photons)

    @property
    def period_ps(self) -> float:
        return 1e6 / self.repetition_rate_mhz
