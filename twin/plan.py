"""A plan: everything that decides a run's tags, with every outside file already read."""

from dataclasses import dataclass
from functools import cached_property

from twin.errors import InputError
from twin.link.track import Track
from twin.scenario import Change, Parameter, Scenario
from twin.scenario.declare import Needs
from twin.sequence import PulseSequence

MIN_RUN_S = 1e-4


@dataclass(frozen=True, eq=False)
class Plan:
    name: str
    scenario: Scenario
    """As it stands at the start of the run."""
    track: Track
    sequence: PulseSequence
    changes: tuple[Change, ...] = ()
    """Edits to apply along the way, in time order."""

    def __post_init__(self) -> None:
        end_s = self.track.duration_s
        if self.start_s > end_s - MIN_RUN_S * 0.999:
            raise InputError(f"run.start_s: {self.start_s:g} is past the end. Allowed: 0 to below {end_s:g} s.")
        if not self.start_s + MIN_RUN_S * 0.999 <= self.stop_s <= end_s + 1e-9:
            raise InputError(
                f"run.stop_s: {self.stop_s:g} is not between the start and the end. "
                f"Allowed: {self.start_s + MIN_RUN_S:g} to {end_s:g} s, or 'end'."
            )

    @property
    def start_s(self) -> float:
        return self.scenario.run.start_s

    @property
    def stop_s(self) -> float:
        stop_s = self.scenario.run.stop_s
        return self.track.duration_s if stop_s is None else stop_s

    @property
    def duration_s(self) -> float:
        return round(self.stop_s - self.start_s, 9)

    def applies(self, parameter: Parameter) -> bool:
        """Whether the parameter can affect this run."""
        return self._needs_met[parameter.needs]

    @cached_property
    def _needs_met(self) -> dict[Needs, bool]:
        scenario, track = self.scenario, self.track
        is_pass = track.kind != "fixed"
        loss_is_modelled = is_pass and track.measured_loss_db is None
        repeating = scenario.source.sequence == "repeating"
        return {
            Needs.NOTHING: True,
            Needs.FIXED_LINK: not is_pass,
            Needs.PASS: is_pass,
            Needs.PASS_WITHOUT_FILE: is_pass and not scenario.orbit.file,
            Needs.POSITIONS: track.alice_m is not None,
            Needs.DESIGNED_ORBIT: track.kind == "designed",
            Needs.ELEMENTS: track.kind == "elements",
            Needs.ALTITUDE: track.assumes_altitude,
            Needs.LOSS_MODEL: loss_is_modelled,
            Needs.WAVELENGTH: loss_is_modelled or track.alice_m is not None,
            Needs.BACKGROUND_MODEL: is_pass and track.measured_background_cps is None,
            Needs.REPEATING_SEQUENCE: repeating,
            Needs.GENERATED_SEQUENCE: not (repeating and scenario.source.sequence_file),
            Needs.FIXED_WINDOW: scenario.analysis.window_mode == "fixed",
        }
