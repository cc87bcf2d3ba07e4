"""Files that released versions wrote. They are never regenerated: every later version must open them whole."""

from pathlib import Path

import twin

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
