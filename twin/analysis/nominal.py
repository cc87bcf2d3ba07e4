"""What the analysis is told about a run. True clock errors, the channel and Eve are deliberately absent."""

from dataclasses import dataclass

from twin.scenario import Scenario
from twin.scenario.model import Analysis
from twin.scenario.path import Station


@dataclass(frozen=True)
class Nominal:
    period_ps: float
    alice_tick_ps: float
    bob_tick_ps: float
    wavelength_nm: float
    station: Station
    mean_photons: tuple[float, float, float]
    analysis: Analysis

    @staticmethod
    def of(scenario: Scenario) -> "Nominal":
        source, clocks = scenario.source, scenario.clocks
        return Nominal(
            source.period_ps,
            clocks.alice.resolution_ps,
            clocks.bob.resolution_ps,
            source.wavelength_nm,
            scenario.station,
            source.mean_photons,
            scenario.analysis,
        )
