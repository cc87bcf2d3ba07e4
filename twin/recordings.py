"""What can be done with a recorded run: reopen it, analyse it again, export its tags."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from twin.analysis.analyzer import Analyzer
from twin.analysis.frame import Frame
from twin.analysis.nominal import Nominal
from twin.analysis.totals import Tally
from twin.errors import InputError
from twin.formats.files import Location, writing
from twin.formats.run_file import RunReader
from twin.formats.tags_csv import with_markers, write_tags_csv
from twin.loading import replay_plan
from twin.pipeline import Progress
from twin.plan import Plan
from twin.results import Result
from twin.scenario import Change, with_values
from twin.scenario.changes import scenarios_after
from twin.scenario.parameters import checked
from twin.tags import Tags


def analyze(path: Location, *, values: Mapping[str, object] | None = None, progress: Progress | None = None) -> Result:
    """Analyse a recording blind. `values` may change `analysis.*` settings for the whole run."""
    with RunReader(Path(path)) as reader:
        return _analyze(reader, _with_analysis_settings(replay_plan(reader), values or {}), progress)


def reopen(path: Location, progress: Progress | None = None) -> Result:
    """The result stored in a recording, which is analysed afresh only if it has none."""
    with RunReader(Path(path)) as reader:
        plan, frames = replay_plan(reader), reader.stored_frames()
        if frames is None:
            return _analyze(reader, plan, progress)
        return replace(_result(reader, plan, frames), eve_known_bits=reader.eve_known_bits())


def export_tags(
    path: Location, side: str, out: Location, *, overwrite: bool = False, progress: Progress | None = None
) -> int:
    """Write `alice`'s or `bob`'s tags as CSV. Returns how many there are."""
    if side not in ("alice", "bob"):
        raise InputError(f"side: {side!r} is not one of the choices. Allowed: alice or bob.")
    with RunReader(Path(path)) as reader:
        if Path(out).exists() and Path(out).samefile(path):
            raise InputError(f"{out}: this is the recording itself. Choose another name.")

        def parts() -> Iterator[Tags]:
            for records, seconds in reader.records(alice=side == "alice", bob=side == "bob"):
                yield records.bob if side == "bob" else with_markers(records.monitor, records.markers)
                if progress:
                    progress(seconds, reader.duration_s)

        with writing(Path(out), overwrite) as scratch, scratch.open("wb") as file:
            return write_tags_csv(file, parts(), getattr(reader.plan.scenario.clocks, side).resolution_ps)


def _with_analysis_settings(plan: Plan, values: Mapping[str, object]) -> Plan:
    given = checked(values)
    for path in given:
        if not path.startswith("analysis."):
            raise InputError(f"{path} cannot change tags that are already recorded. Allowed: analysis.* settings.")
    kept = (
        Change(old.time_s, {key: value for key, value in old.values.items() if key not in given})
        for old in plan.changes
    )
    return replace(
        plan, scenario=with_values(plan.scenario, given), changes=tuple(item for item in kept if item.values)
    )


def _analyze(reader: RunReader, plan: Plan, progress: Progress | None) -> Result:
    analyzer = Analyzer(Nominal.of(plan.scenario), plan.sequence, plan.start_s)
    for change, scenario in scenarios_after(plan.scenario, plan.changes):
        analyzer.set_nominal(change.time_s - plan.start_s, Nominal.of(scenario))
    frames: list[Frame] = []
    for records, seconds in reader.records(monitor=False):
        frames += [frame for frame, _ in analyzer.feed(records)]
        if progress:
            progress(seconds, reader.duration_s)
    frames += [frame for frame, _ in analyzer.finish(reader.duration_s)]
    return _result(reader, plan, tuple(frames))


def _result(reader: RunReader, plan: Plan, frames: tuple[Frame, ...]) -> Result:
    tally = Tally(plan.sequence)
    for frame in frames:
        tally.add(frame)
    final = [plan.scenario, *(scenario for _, scenario in scenarios_after(plan.scenario, plan.changes))][-1]
    return Result(plan, frames, tally.totals(final.analysis), plan.changes, reader.complete)
