import json

import pytest

import twin
from app.cli import main


def test_stations_are_ranked_on_one_and_the_same_orbit(capsys):
    assert main(["stations", "--save", "Foggy", "--station", "St-Hubert", "--set", "station.visibility_km=3"]) == 0
    capsys.readouterr()
    assert main(["stations", "baseline", "--min-elevation", "30", "--json"]) == 0
    ranking = {station["name"]: station for station in json.loads(capsys.readouterr().out)}
    keys = [station["secure_key_bits"] for station in ranking.values()]
    assert keys == sorted(keys, reverse=True) and keys[0] > keys[1] > 0 and next(iter(ranking)) == "St-Hubert"
    assert "(atmosphere +" in ranking["Foggy"]["reason"] and "3 km" in ranking["Foggy"]["reason"]
    assert "does not see" in ranking["Calgary"]["reason"]
    heights = {name: each["passes"][0]["max_elevation_deg"] for name, each in ranking.items() if each["passes"]}
    assert heights["St-Hubert"] == pytest.approx(90, abs=0.5) and 30 < heights["Waterloo"] < 60


def test_a_date_range_gives_each_station_its_season_and_a_pass_runs_as_listed(tmp_path):
    plan = twin.load(values={"source.signal_mean_photons": 0.3})
    dates = {"start": "2026-12-15", "end": "2026-12-19", "min_elevation_deg": 60}
    study = twin.rank_stations(plan, out=tmp_path / "s.jsonl", **dates)
    own = next(station for station in study.ranking if station.name == "St-Hubert")
    assert own.secure_key_bits == pytest.approx(twin.season(plan, **dates).clear_sky_key_bits, rel=2e-3)
    assert len(study.trials) > len(own.passes) > 0
    assert all("2026-12-15" < trial.parameters["orbit.pass_utc"] < "2026-12-19" for trial in study.trials)
    run = twin.simulate(twin.load(values={"source.signal_mean_photons": 0.3, **own.best_pass.values}))
    assert run.totals.secure_key_bits == pytest.approx(own.best_pass.outcome.secure_key_bits, rel=0.08)
    assert f"{own.secure_key_bits:,} bits" in study._repr_html_() and len(repr(study)) < 60
    assert twin.resume_study(tmp_path / "s.jsonl").to_dict() == study.to_dict()


def test_a_mask_that_is_set_counts_and_the_options_for_workers_are_said_to_be_idle(capsys):
    assert main(["stations", "baseline", "--set", "orbit.min_elevation_deg=70", "--workers", "2", "--json"]) == 0
    passes = [each for station in json.loads(capsys.readouterr().out) for each in station["passes"]]
    assert [each["parameters"]["orbit.min_elevation_deg"] for each in passes] == [70]
    with pytest.raises(SystemExit):
        main(["stations", "--help"])
    assert " ".join(capsys.readouterr().out.split()).count("has no effect") == 2
