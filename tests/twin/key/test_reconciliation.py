import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from randextract import ToeplitzHashing

from twin.key import reconciliation
from twin.key.decoy import binary_entropy
from twin.key.ldpc import COLUMNS, Code, make_code
from twin.key.reconciliation import Alice, reconcile
from twin.key.toeplitz import toeplitz_hash


def noisy_pair(count, qber, seed=0):
    random = np.random.default_rng(seed)
    hers = random.integers(2, size=count, dtype=np.uint8)
    return hers, hers ^ (random.random(count) < qber), random


def run(hers, his, random, alice=None):
    alice = alice or Alice(hers)
    return alice, reconcile(alice, his, np.zeros(len(his), np.uint8), 1e-15, random)


@pytest.mark.parametrize(("inputs", "outputs"), [(2, 1), (8, 8), (257, 100), (3000, 1234)])
def test_toeplitz_hashing_agrees_with_randextract_bit_for_bit(inputs, outputs):
    random = np.random.default_rng(inputs)
    bits, seed = (random.integers(2, size=size, dtype=np.uint8) for size in (inputs, inputs + outputs - 1))
    expected = ToeplitzHashing(input_length=inputs, output_length=outputs).extract(bits, seed)
    assert toeplitz_hash(bits, seed, outputs).tolist() == expected.tolist()


@pytest.mark.parametrize(("count", "share_of_ones"), [(1_400_000, 0.5), (1_400_000, 0.52), (6_000_000, 0.001)])
def test_toeplitz_hashing_is_exact_at_the_size_of_a_pass_however_lopsided_its_seed(count, share_of_ones):
    bits, _, random = noisy_pair(count, 0)
    seed = (random.random(len(bits) + 499_999) < share_of_ones).astype(np.uint8)
    hashed = toeplitz_hash(bits, seed, 500_000)
    for row in (0, 499_999, *random.integers(500_000, size=20)):
        assert hashed[row] == np.count_nonzero(np.roll(seed[::-1], row + 1)[: len(bits)] & bits) % 2


@pytest.mark.parametrize(("qber", "efficiency"), [(0.003, 1.35), (0.01, 1.25), (0.03, 1.2), (0.06, 1.2), (0.1, 1.2)])
def test_the_rate_adapts_to_the_qber(qber, efficiency):
    hers, his, random = noisy_pair(500_000, qber)
    alice, bob = run(hers, his, random)
    assert np.array_equal(bob.bits, hers) and bob.kept.all()
    assert 1 < alice.disclosed_bits / (len(hers) * binary_entropy(np.mean(hers != his))) < efficiency


@settings(max_examples=25)
@given(st.integers(1, 20_000), st.floats(0, 0.5), st.integers(0, 100))
def test_whatever_is_kept_is_right(count, qber, seed):
    hers, his, random = noisy_pair(count, qber, seed)
    alice, bob = run(hers, his, random)
    assert np.array_equal(bob.bits[bob.kept], hers[bob.kept])
    assert alice.disclosed_bits >= np.sum(~bob.kept)


def test_bob_gets_only_answers_and_every_bit_of_them_is_counted():
    hers, his, random = noisy_pair(200_000, 0.02)
    alice, answers = Alice(hers), []

    class Telephone:
        """It has Alice's voice, and none of her bits."""

        disclosed_bits = 0

        def __getattr__(self, question):
            assert question in ("parities", "syndrome", "tag")
            return lambda *arguments: answers.append(getattr(alice, question)(*arguments)) or answers[-1]

    _, bob = run(hers, his, random, Telephone())
    requests = sum(answer.ndim == 2 for answer in answers)
    assert np.array_equal(bob.bits, hers)
    assert alice.disclosed_bits == sum(answer.size for answer in answers) + 10 * requests


def test_a_block_that_fails_is_retried_with_more_disclosure(monkeypatch):
    monkeypatch.setattr(reconciliation, "_FIRST_EFFICIENCY", 0.6)
    hers, his, random = noisy_pair(100_000, 0.02)
    _, bob = run(hers, his, random)
    assert bob.retries > 3 and np.array_equal(bob.bits, hers)


def test_the_hash_catches_a_wrong_decoding_and_the_block_is_dropped_at_full_price(monkeypatch):
    monkeypatch.setattr(Code, "decode", lambda self, odds, syndrome: (odds < 1).astype(np.uint8))
    hers, his, random = noisy_pair(20_000, 0.01)
    alice, bob = run(hers, his, random)
    assert (bob.dropped_blocks, bob.kept.any()) == (1, False) and alice.disclosed_bits >= len(hers)


def test_a_split_row_is_the_sum_of_its_halves():
    bits, _, random = noisy_pair(COLUMNS * 7, 0)
    code = make_code(40, 7, random)
    finer, halves = code.split(9)
    derived = reconciliation._with_split_rows(code.syndrome(bits), halves, finer.syndrome(bits, halves))
    assert finer.rows == 49 and np.array_equal(derived, finer.syndrome(bits))
