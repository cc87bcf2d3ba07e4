"""The state behind the window: the loaded plan, the run in progress, and what is on show. It holds no widget."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from app.worker import RunWorker
from twin.course import Course
from twin.distillation import Distillation
from twin.errors import InputError
from twin.loading import file_kind, load, pass_values, revise, with_a_reachable_mask
from twin.plan import Plan
from twin.presets import preset_texts
from twin.recordings import reopen
from twin.results import Result
from twin.scenario import PARAMETERS, Value, with_values
from twin.scenario.changes import live_values
from twin.scenario.parameters import checked
from ui.snapshot import RunState, Snapshot

# Each belongs to the link that it was chosen on.
_WHOLE_PASS: dict[str, Value] = {
    "run.start_s": 0,
    "run.stop_s": None,
    "analysis.from_s": 0,
    "analysis.to_s": None,
    "analysis.min_singles_cps": 0,
}


class Session:
    def __init__(self, plan: Plan) -> None:
        self.snapshot = Snapshot.ready(plan)
        self.loaded_scenario = plan.scenario
        self.errors: list[str] = []
        self.recordings: list[Path] = []
        """Those finished since the list was last emptied."""
        self._worker: RunWorker | None = None
        self._edits_sent = 0
        self._report_shown: object = None

    @property
    def plan(self) -> Plan:
        return self.snapshot.plan

    def open(self, sources: Sequence[str], told: Mapping[str, object]) -> None:
        """A preset, scenario or run, pass files, or both. If they cannot be read, nothing changes and a run goes on."""
        kinds = {
            source: "scenario" if source.lower() in preset_texts() else file_kind(Path(source)) for source in sources
        }
        passes = [Path(source) for source, kind in kinds.items() if kind == "pass"]
        whole = [source for source, kind in kinds.items() if kind != "pass"]
        if "tags" in kinds.values():
            raise InputError(
                "Open one tag file to measure its detectors, or import Alice's and Bob's from the File menu."
            )
        if "study" in kinds.values():
            raise InputError("Open a study by itself.")
        if len(whole) > 1:
            raise InputError(
                f"{Path(whole[0]).name} and {Path(whole[1]).name} are each a whole scenario. Open one at a time."
            )
        if not whole:
            self.retarget(pass_values(self.plan.scenario, passes, told) | dict(told))
            return
        if kinds[whole[0]] == "run" and not passes:
            opened = _finished(reopen(whole[0]), Path(whole[0]).absolute())
        else:
            opened = Snapshot.ready(load(whole[0], pass_file=passes, values=told))
        self.stop_and_wait()
        self.snapshot, self.loaded_scenario = opened, opened.scenario

    def retarget(self, values: Mapping[str, object]) -> None:
        """Another orbit, station or pass, with every other setting kept. A run in progress is stopped."""
        plan, values = replace(self.plan, changes=()), {"link.mode": "pass", **_WHOLE_PASS, **values}
        self.adopt(with_a_reachable_mask(lambda mask: revise(plan, {**values, **mask})))

    def adopt(self, plan: Plan) -> None:
        """A run in progress is stopped."""
        opened = Snapshot.ready(plan)
        self.stop_and_wait()
        self.snapshot = opened

    def show_analysis(self, result: Result, recording: Path) -> None:
        """A new analysis, unless the operator has moved on from its recording."""
        if self._worker is None and self.snapshot.recording == recording:
            self.snapshot = replace(self.snapshot, result=result.under(self.plan.scenario.analysis), distillation=None)

    def show_distillation(self, distilled: Distillation, recording: Path) -> None:
        if self._worker is None and self.snapshot.recording == recording:
            self.snapshot = replace(self.snapshot, distillation=distilled)

    def edit(self, values: Mapping[str, object]) -> None:
        self.poll()
        if self._worker:
            changed = live_values(self.plan.scenario, values)
            scenario = with_values(self.plan.scenario, changed)
            self._worker.edit(changed)
            self._edits_sent += 1
            self.snapshot = replace(self.snapshot, plan=replace(self.plan, scenario=scenario, changes=()))
            return
        values = checked(values)
        if "link.mode" in values or "orbit.file" in values:
            values = _WHOLE_PASS | values
        plan = revise(replace(self.plan, changes=()), values)
        # Results stay on show while the operator tunes for the next run, unless their axes no longer fit.
        keeps_results = self.snapshot.result.frames and all(
            PARAMETERS[path].live or path.startswith("analysis.") for path in values
        )
        self.snapshot = replace(self.snapshot, plan=plan) if keeps_results else Snapshot.ready(plan)
        if any(path.startswith("analysis.") for path in values):
            self.snapshot = replace(
                self.snapshot, result=self.snapshot.result.under(plan.scenario.analysis), distillation=None
            )

    def start(self, recording: Path | None, speed: float, one_frame: bool = False) -> None:
        self.stop_and_wait()
        # A plan object of its own tells the plots that this is a new run.
        self._worker = RunWorker(replace(self.plan), recording, speed)
        self._edits_sent = 0
        if one_frame:
            self._worker.step()
        self._worker.start()
        self.poll()

    def command(self, order: Callable[[RunWorker], None]) -> bool:
        """Pass an order to the run in progress. False if there is none."""
        self.poll()
        if self._worker:
            order(self._worker)
        return self._worker is not None

    def stop_and_wait(self) -> None:
        if self._worker:
            self._worker.stop()
            self._worker.join()
            self.poll()

    def poll(self) -> None:
        """Take up the worker's newest snapshot."""
        worker = self._worker
        if worker is None or (report := worker.report) is self._report_shown:
            return
        self._report_shown, plan, is_over = report, self.plan, not report.snapshot.state.is_active
        if is_over and not self._edits_sent:
            plan = report.snapshot.plan  # An untouched replay can be played again.
        elif report.edits_applied == self._edits_sent and report.scenario != plan.scenario:
            plan = replace(plan, scenario=report.scenario)
        self.snapshot = replace(report.snapshot, plan=plan)
        if is_over:
            worker.join()
            self._worker = None
            self.recordings += filter(None, [report.snapshot.recording])
        while not worker.errors.empty():
            self.errors.append(worker.errors.get())

    def display_time_s(self) -> float:
        """The moment for the cursor, which glides through each block instead of jumping to its end."""
        snapshot = self.snapshot
        if self._worker is None or not snapshot.achieved_speed:
            return snapshot.time_s
        report = self._worker.report
        gliding_s = report.block_start_s + (time.perf_counter() - report.posted_at) * snapshot.achieved_speed
        return min(gliding_s, report.snapshot.time_s)


def _finished(result: Result, recording: Path) -> Snapshot:
    state, plan = RunState.FINISHED if result.complete else RunState.STOPPED, result.plan
    end_s = plan.start_s + result.totals.duration_s
    return Snapshot(state, plan, result, Course.of(plan, result.changes), end_s, recording=recording)
