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
        orbit, link = scenario.orbit, scenario.link
        is_pass, on_orbit = track.kind != "fixed", track.sky is not None
        is_designed = track.kind == "designed"
        is_phased = is_designed and orbit.local_time_h is None
        loss_is_modelled = is_pass and track.measured_loss_db is None
        from_sky = on_orbit and link.background_model == "sky"
        has_pair = track.kind == "table" and bool(link.table_file)
        repeating = scenario.source.sequence == "repeating"
        return {
            Needs.NOTHING: True,
            Needs.FIXED_LINK: not is_pass,
            Needs.PASS: is_pass,
            Needs.PASS_WITHOUT_FILE: is_pass and not orbit.file,
            Needs.TABLE_FILE: track.kind in ("table", "report"),
            Needs.SECOND_TABLE: has_pair,
            Needs.PAIRABLE: track.kind in ("ephemeris", "report") or has_pair,
            Needs.STATION: track.latitude_deg is not None,
            Needs.POSITIONS: track.alice_m is not None,
            Needs.ORBIT: on_orbit,
            Needs.DESIGNED_ORBIT: is_designed,
            Needs.PHASED_ORBIT: is_phased,
            Needs.LOADED_ORBIT: on_orbit and not is_designed,
            Needs.SEARCH: (track.kind == "elements" or (is_designed and not is_phased)) and not orbit.pass_utc,
            Needs.EPOCH: "epoch" in track.assumes,
            Needs.ALTITUDE: "altitude" in track.assumes,
            Needs.LOSS_MODEL: loss_is_modelled,
            Needs.BUILT_IN_ATMOSPHERE: loss_is_modelled and track.atmosphere_db is None,
            Needs.WAVELENGTH: loss_is_modelled or track.alice_m is not None,
            Needs.STATED_BACKGROUND: is_pass and track.measured_background_cps is None and not from_sky,
            Needs.SKY_BACKGROUND: from_sky,
            Needs.REPEATING_SEQUENCE: repeating,
            Needs.GENERATED_SEQUENCE: not (repeating and scenario.source.sequence_file),
            Needs.FIXED_WINDOW: scenario.analysis.window_mode == "fixed",
        }
