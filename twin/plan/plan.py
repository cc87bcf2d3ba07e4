"""A plan: everything that decides a run's tags, with every outside file already read."""

from dataclasses import dataclass
from functools import cached_property

from twin.arrays import Floats
from twin.errors import InputError
from twin.link.track import Track
from twin.notebook import html_table
from twin.plan.ageing import AgeingTable
from twin.plan.sequence import PulseSequence
from twin.scenario import PARAMETERS, Change, Parameter, Scenario, Value
from twin.scenario.declare import Needs
from twin.scenario.detectors import Detector
from twin.scenario.script import scripted_changes

MIN_RUN_S = 1e-4
WHOLE_AND_UNSCRIPTED: dict[str, Value] = {
    "run.start_s": 0,
    "run.stop_s": None,
    "analysis.from_s": 0,
    "analysis.to_s": None,
    "analysis.exclude": "",
    "script.events": "",
}
"""Sets aside all that a scenario says about particular times of its own pass, so that it suits another."""


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Everything that decides a run's time tags. `load` makes one, and `simulate` runs it.

    Attributes:
        scenario: Every parameter, by section, as in `plan.scenario.detectors.V.efficiency`.
        duration_s: The length of the run, in seconds.

    Example:
        >>> twin.load("baseline").scenario.source.repetition_rate_mhz
        400.0
    """

    name: str
    scenario: Scenario
    """As it stands at the start of the run."""
    track: Track
    sequence: PulseSequence
    changes: tuple[Change, ...] = ()
    """Edits to apply along the way, in time order."""
    ageing: AgeingTable | None = None
    fading_trace: Floats | None = None
    """Two rows: time from zero, and transmittance over its mean."""

    def __post_init__(self) -> None:
        _ = self.scenario_in_effect  # Refuses a bias, say, that the detector table does not cover.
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

    def __repr__(self) -> str:
        return f"<Plan {self.name!r}: {self.track.title}, {self.duration_s:g} s, seed {self.scenario.run.seed}>"

    def _repr_html_(self) -> str:
        rows = [("Pass", self.track.title), ("Run", f"{self.start_s:g} to {self.stop_s:g} s")]
        baseline = Scenario()
        for path, parameter in PARAMETERS.items():
            if (value := parameter.value_in(self.scenario)) != parameter.value_in(baseline):
                rows.append((path, parameter.show(value)))
        return html_table(f"Plan: {self.name}", rows)

    def applies(self, parameter: Parameter) -> bool:
        """Whether the parameter can affect this run."""
        if parameter.path.startswith(("detectors.", "alice_detectors.")):
            section, name, field = parameter.path.split(".")
            detector: Detector = getattr(getattr(self.scenario, section), name)
            return detector.uses(field, parameter.needs)
        if parameter.path in ("orbit.pass_utc", "orbit.satellite") and self.track.kind == "table":
            return bool(parameter.value_in(self.scenario))  # They also choose among a link table's passes.
        return self._needs_met[parameter.needs]

    @cached_property
    def scripted_changes(self) -> list[Change]:
        return scripted_changes(self.scenario, self.in_effect, self.track.kind == "fixed")

    @property
    def planned_changes(self) -> tuple[Change, ...]:
        """The edits and the script together, as a run would make them."""
        edits = [change for change in self.changes if not change.is_scripted]
        return tuple(sorted([*edits, *self.scripted_changes], key=lambda change: change.time_s))

    @cached_property
    def scenario_in_effect(self) -> Scenario:
        return self.in_effect(self.scenario)

    def in_effect(self, scenario: Scenario) -> Scenario:
        """With the values that the detector table gives in place of those that it overrides."""
        return self.ageing.applied_to(scenario) if self.ageing else scenario

    @cached_property
    def _needs_met(self) -> dict[Needs, bool]:
        scenario = self.scenario
        track = self.track
        orbit = scenario.orbit
        link = scenario.link
        is_pass = track.kind != "fixed"
        on_orbit = track.sky is not None
        is_designed = track.kind == "designed"
        is_phased = is_designed and orbit.local_time_h is None
        loss_is_modelled = is_pass and track.measured_loss_db is None
        from_sky = on_orbit and link.background_model == "sky"
        has_pair = track.kind == "table" and bool(link.table_file)
        kind = scenario.source.kind
        fading = scenario.fading
        is_pulsed = kind != "entangled"
        repeating = is_pulsed and scenario.source.sequence == "repeating"
        generated = is_pulsed and not (repeating and scenario.source.sequence_file)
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
            Needs.GENERATED_SEQUENCE: generated,
            Needs.GENERATED_DECOYS: generated and scenario.source.has_decoys,
            Needs.STEPPED: is_pass or fading.is_on,
            Needs.PULSED: is_pulsed,
            Needs.COHERENT: kind == "coherent",
            Needs.SINGLE_PHOTON: kind == "single-photon",
            Needs.DISTRIBUTION: kind == "distribution",
            Needs.PAIRS: not is_pulsed,
            Needs.ANY_BIAS: any(detector.is_biased for detector in scenario.detectors.all),
            Needs.SCINTILLATION: fading.scintillation_index > 0,
            Needs.POINTING_JITTER: fading.pointing_jitter > 0,
            Needs.INTERCEPTED_PULSES: is_pulsed and scenario.eve.attack == "intercept-resend",
            Needs.RESENDING: scenario.eve.attack != "beam-splitting",
            Needs.FIXED_WINDOW: scenario.analysis.window_mode == "fixed",
        }
