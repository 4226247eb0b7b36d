from pathlib import Path

from beatkeeper.evaluation.scoring import split


def test_a_third_is_set_aside():
    share = sum(split.is_set_aside(f"A{number:05}") for number in range(3000)) / 3000
    assert 0.31 < share < 0.36


def test_the_rule_never_changes():
    assert [n for n in range(800, 812) if split.is_set_aside(str(n))] == [801, 806, 807, 809, 810]


def test_only_the_three_databases_are_split():
    assert split.part_of(Path("data/mitdb/100")) is None
    assert split.part_of(Path("data/svdb/801")) == split.SET_ASIDE
