"""The passes that each known station has of one and the same satellite, estimated as for a season."""

from sgp4.exporter import export_tle

from twin.errors import InputError
from twin.loading.orbits import orbits_of
from twin.loading.stations import known_stations
from twin.loading.tracks import culmination_s
from twin.orbit.frames import DAY_S
from twin.orbit.satellite import Satellite
from twin.plan.plan import Plan
from twin.scenario import Value
from twin.study.definition import MAX_RUNS, StationChoice, counted
from twin.study.trial import Outcome, Trial
from twin.workflows.pipeline import Progress
from twin.workflows.season.passes import SeasonPass, check_has_an_orbit, estimate_passes

_USUAL_PERIOD_S = 6_000
_WEEK_S = 7 * DAY_S


def station_trials(study: StationChoice, plan: Plan, progress: Progress | None) -> tuple[list[Trial], dict[str, str]]:
    """A trial for each pass; and every station, with a word on what was left out there."""
    check_has_an_orbit(plan, "Stations are compared")
    orbits = orbits_of(plan.scenario)
    satellite = orbits.satellites[0]
    shared: dict[str, Value] = {"orbit.min_elevation_deg": study.min_elevation_deg}
    if "station" in orbits.assumes:
        raise InputError(f"{orbits.source} is what one station saw, so it cannot say what the others would.")
    if isinstance(satellite, Satellite) and orbits.kind == "designed":
        # A designed orbit follows the station that it is phased to, so it is frozen into elements.
        shared["orbit.tle"] = "\n".join([satellite.name, *export_tle(satellite.elements)])
    period_s = satellite.period_s if isinstance(satellite, Satellite) else _USUAL_PERIOD_S
    start_s, end_s = _window(study, plan, period_s)

    stations = known_stations() | {plan.scenario.station.name: plan.scenario.station}
    passes: list[SeasonPass] = []
    remarks: dict[str, str] = {}

    def report(done: float, whole: float) -> None:
        if progress:
            progress(len(remarks) + done / whole, len(stations))

    for name, station in stations.items():
        values = shared | {f"station.{field}": value for field, value in station.model_dump().items()}
        seen, _ = estimate_passes(plan, values, start_s, end_s, report)
        useful = [each for each in seen if each.daylight != "day" or each.key_bits]
        passes += useful
        remarks[name] = f"Passes in daylight, with no key: {len(seen) - len(useful)}." if useful != seen else ""
    counted("the number of passes", len(passes), 0, MAX_RUNS)
    seed = plan.scenario.run.seed
    trials = [
        Trial(index=index, parameters=dict(each.values), seed=seed, outcome=_outcome(each))
        for index, each in enumerate(passes)
    ]
    return trials, remarks


def _window(study: StationChoice, plan: Plan, period_s: float) -> tuple[float, float]:
    if study.start_s is not None:
        return study.start_s, study.start_s + _WEEK_S if study.end_s is None else study.end_s
    own_pass_s = culmination_s(plan.scenario)
    if study.end_s is None:
        return own_pass_s - period_s / 2, own_pass_s + period_s / 2
    is_soon_after = 0 < study.end_s - own_pass_s < 31 * DAY_S
    return own_pass_s - period_s / 2 if is_soon_after else study.end_s - _WEEK_S, study.end_s


def _outcome(estimated: SeasonPass) -> Outcome:
    terms_db, background_cps = estimated.best_link
    return Outcome(
        duration_s=estimated.duration_s,
        detections=estimated.estimate.detections,
        sifted_bits=round(estimated.sifted_bits),
        qber=estimated.qber,
        secure_key_bits=estimated.key_bits,
        key_margin=estimated.key_bits / max(estimated.sifted_bits, 1),
        loss_terms_db=terms_db,
        background_cps=background_cps,
        max_elevation_deg=estimated.max_elevation_deg,
    )
