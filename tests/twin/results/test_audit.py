import numpy as np
import pytest

import twin
from tests.support import NO_NOISE, fixed_link
from tests.twin.results.scenarios import random_plan
from twin.key.decoy import binary_entropy
from twin.results.audit import Outcome
from twin.workflows.recordings import reopen

SEEDS = range(60)


def test_the_key_never_exceeds_the_secret_bits():
    results = {seed: twin.simulate(random_plan(seed, with_faults=True, clicks=1.5e5)) for seed in SEEDS}
    assert [seed for seed, result in results.items() if not result.audit.key_is_secret] == []
    assert sum(result.totals.secure_key_bits > 0 for result in results.values()) >= 15


@pytest.mark.parametrize(
    "removed",
    [
        {"twin.key.budget.balance": lambda *_: 1.0, "twin.analysis.frame.has_failed": lambda *_: np.zeros(2, bool)},
        {"twin.key.decoy._exact_bound": lambda *_: 0.0, "twin.key.budget.tested_through": lambda error, _: error},
        {"twin.key.bbm92.phase_error_bound": lambda *_: 0.0, "twin.key.bbm92.tested_through": lambda error, _: error},
    ],
    ids=["the mismatch", "the small test", "the other basis"],
)
@pytest.mark.slow
def test_that_search_finds_a_key_that_is_not_secret_once_a_safeguard_is_removed(monkeypatch, removed):
    for name, stand_in in removed.items():
        monkeypatch.setattr(name, stand_in)
    assert any(not twin.simulate(random_plan(seed, True, 1.5e5)).audit.key_is_secret for seed in SEEDS)


def test_the_secret_bits_are_the_entropy_of_what_eve_missed_less_what_was_disclosed():
    values = NO_NOISE | {"source.kind": "single-photon", "source.g2": 0, "detectors.*.recharge_time_ns": 0}
    values |= {"detectors.V.efficiency": 0.35, "eve.intercept_fraction": 0.04, "analysis.key_bases": "HV"}
    result = twin.simulate(fixed_link(1, 24, values))
    sifted, qber = result.totals.sifted[0].sum(), 0.04 / 4
    # She knows the 2 % that she measured in the right basis. The others are H twice as often as V, but for her errors.
    expected = sifted * (0.98 * binary_entropy((1 + 0.98) / 3 / 0.99) - 1.16 * binary_entropy(qber))
    assert result.audit.secret_bits == pytest.approx(expected, rel=0.012)


def test_the_audit_is_stored_follows_the_selection_and_is_absent_when_blind(tmp_path):
    result = twin.simulate(fixed_link(3, 27, {"script.events": "2 eve=1"}), tmp_path / "run.h5")
    assert result.to_dict()["audit"] == {
        "secret_bits": result.audit.secret_bits,
        "key_is_secret": True,
        "outcome": "caught",
    }
    assert reopen(tmp_path / "run.h5").audit == result.audit
    assert result.until(2).audit.outcome is Outcome.NO_ATTACK
    clean = result.under(result.totals.settings.model_copy(update={"exclude": "2-3"}))
    assert clean.audit.secret_bits == result.until(2).audit.secret_bits > clean.totals.secure_key_bits > 0
    assert "audit" not in twin.analyze(tmp_path / "run.h5").to_dict()
