"""What the window draws: one immutable picture of the twin."""

from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from twin.analysis.frame import Frame
from twin.course import Course
from twin.distillation import Distillation
from twin.plan import Plan
from twin.results import Result
from twin.scenario import Scenario


class RunState(Enum):
    READY = "Ready"
    PREPARING = "Preparing (the first run compiles for some seconds)"
    RUNNING = "Running"
    PAUSED = "Paused"
    STOPPED = "Stopped"
    FINISHED = "Finished"
    FAILED = "Failed"

    @property
    def is_active(self) -> bool:
        return self in (RunState.PREPARING, RunState.RUNNING, RunState.PAUSED)


@dataclass(frozen=True, eq=False)
class Snapshot:
    state: RunState
    plan: Plan
    """What is running, or what Run would start. Its scenario is what the panels show."""
    result: Result
    course: Course
    time_s: float
    preview: Frame | None = None
    achieved_speed: float | None = None
    recording: Path | None = None
    distillation: Distillation | None = None

    @staticmethod
    def ready(plan: Plan) -> "Snapshot":
        return Snapshot(RunState.READY, plan, Result.before_running(plan), Course.of(plan, plan.changes), plan.start_s)

    @property
    def scenario(self) -> Scenario:
        return self.plan.scenario

    @property
    def has_finished_recording(self) -> bool:
        return self.recording is not None and not self.state.is_active

    @property
    def latest_frame(self) -> Frame | None:
        """The preview where it locks. A short one may lack the clicks to lock on a link where whole frames do."""
        frames = self.result.frames
        if self.preview and (self.preview.locked or not frames):
            return self.preview
        return frames[-1] if frames else None
