"""Files that released versions wrote. They are never regenerated: every later version must open them whole."""

from pathlib import Path

import pytest

import twin
from tests.support import recorded_tags
from twin.workflows.recordings import reopen

STORED = Path(__file__).parent / "stored"


def test_a_version_1_scenario_opens():
    scenario = twin.load(STORED / "scenario-1.toml").scenario
    assert (scenario.detectors.V.efficiency, scenario.link.loss_db, scenario.script.events) == (0.6, 44, "0.5 eve=0.5")


def test_a_version_1_run_opens():
    result = twin.analyze(STORED / "run-1.h5")
    assert result.complete and result.totals.detections == 1_531 and 0.06 < result.totals.qber < 0.11
    assert [change.describe() for change in result.changes] == ["Depolarisation 2 %", "Eve arrives"]


def test_a_version_1_study_opens():
    points = twin.resume_study(STORED / "study-1.jsonl").to_dict()
    assert [(point["parameters"]["link.loss_db"], point["sifted_bits"]) for point in points] == [(40, 1_668), (44, 680)]


def test_a_version_1_run_shows_what_a_new_analysis_finds_and_replays_to_its_clicks(tmp_path):
    shown = reopen(STORED / "run-1.h5")
    assert shown.totals.sifted_bits == pytest.approx(twin.analyze(STORED / "run-1.h5").totals.sifted_bits, rel=0.02)
    assert shown.audit is None and shown.eve_known_fraction > 0
    twin.simulate(STORED / "run-1.h5", tmp_path / "again.h5")
    old, new = recorded_tags(STORED / "run-1.h5"), recorded_tags(tmp_path / "again.h5")
    assert all(old[name] == new[name] for name in old if name.endswith(("tick_deltas", "channels")))


def test_a_version_1_run_of_pairs_replays_to_its_clicks(tmp_path):
    twin.simulate(STORED / "run-1-pairs.h5", tmp_path / "again.h5")
    old, new = recorded_tags(STORED / "run-1-pairs.h5"), recorded_tags(tmp_path / "again.h5")
    assert len(old["alice/channels"]) > 10_000 and all(old[name] == new[name] for name in old)


def test_a_version_2_run_opens():
    result = reopen(STORED / "run-2.h5")
    assert result.complete and [frame.watchdog_tripped for frame in result.frames] == [False, True]
    assert result.audit.outcome == "caught" and result.detections(0)
    assert twin.analyze(STORED / "run-2.h5").totals.detections == result.totals.detections


def test_an_unfinished_study_of_version_0_1_is_made_again_so_that_its_points_agree(write):
    header, planned, first, *_ = (STORED / "study-1.jsonl").read_text("utf-8").splitlines()
    path = write("old.jsonl", "\n".join([header, planned, first.replace("1668", "99999"), ""]))
    for _ in range(2):
        points = twin.resume_study(path, workers=1).to_dict()
        assert [point["sifted_bits"] for point in points] == pytest.approx([1_668, 680], rel=0.02)
    assert "99999" in path.read_text("utf-8")
