"""Regenerate the screenshots from the real window: `python docs/screenshots.py`."""

import tempfile
from pathlib import Path

import twin
from app.bench_window import spin, spin_until
from app.launch import build
from app.qt_check import use_offscreen_if_headless

HERE = Path(__file__).parent


def main() -> None:
    use_offscreen_if_headless()
    with tempfile.TemporaryDirectory() as folder:
        controller = build(twin.load("baseline"), Path(folder))
        window, session = controller.window, controller.session
        window.menus.record.setChecked(False)

        def step_to(frames: int) -> None:
            for _ in range(frames - len(session.snapshot.result.frames)):
                window.transport.step.trigger()
            spin_until(lambda: len(session.snapshot.result.frames) >= frames)

        try:
            step_to(45)
            window.edited.emit({"detectors.H.afterpulse_probability": 0.3})
            step_to(85)
            window.eve.switch.click()
            step_to(100)
            window.transport.run.trigger()
            spin(1.5)
            window.grab().save(str(HERE / "window.png"))
            window.workspace_actions["Plan"].trigger()
            window.docks["Station"].raise_()
            spin_until(window.console.planner.list.topLevelItemCount)
            spin(0.3)
            window.grab().save(str(HERE / "plan.png"))
        finally:
            window.close()


if __name__ == "__main__":
    main()
