"""The rules that judge a published number, the ledger that applies them, and their totals."""

import re
from collections import defaultdict

import numpy as np
import pytest

from angcore.paper import ledger, published
from angcore.paper.published import Entry
from tools import scorecard

ENSEMBLE = 0.5 + 0.01 * np.random.default_rng(0).standard_normal(200)
ENTRIES, SETTINGS = published.read()
SETTING = SETTINGS["03_autonomous"]
RELEASED_FIELDS = [
    "id",
    "notebook",
    "place",
    "printed",
    "published",
    "computed",
    "verdict",
    "test",
    "reason",
]


def verdict(computed, **fields):
    entry = Entry("id", "notebook", "place", reason="why", **fields)
    return entry.judge(np.atleast_1d(computed), ENSEMBLE)[0]


@pytest.mark.parametrize(
    ("fields", "passes", "fails"),
    [
        ({"printed": "0.320"}, [0.3195, 0.32, 0.32099], [0.3194, 0.321]),
        ({"printed": "-0.320"}, [-0.3195, -0.32099], [-0.3194, -0.321]),
        ({"printed": "3.1e-4"}, [3.06e-4, 3.19e-4], [3.04e-4, 3.2e-4]),
        ({"printed": "1 + 3e-5", "value": 1.00003, "decimals": 5}, [1.000039], [1.00002]),
        ({"printed": "3", "exact": True}, [3 + 1e-10, 3 - 1e-10], [3.0001]),
        ({"printed": "1/3", "value": 1 / 3, "exact": True}, [1 / 3], [0.3333]),
        ({"printed": "0.320", "rule": "tolerance", "bound": 0.01}, [0.329], [0.331]),
        ({"printed": "0.51", "rule": "statistical"}, [0.49], [0.6]),
        ({"printed": "1", "rule": "erratum", "corrected": 0.1, "bound": 0.01}, [0.105], [1]),
    ],
)
def test_each_rule_can_pass_and_fail(fields, passes, fails):
    for value in passes:
        assert verdict(value, **fields) == fields.get("rule", "digits")
    for value in [*fails, np.nan]:
        assert verdict(value, **fields) == "failed"
        assert verdict([passes[0], value], **fields) == "failed"


def test_a_guard_makes_a_known_miss_unexplained_and_still_fails_a_regression():
    fields = {"printed": "0.995", "guard": [0.9941, 0.9943]}
    assert verdict(0.9942, **fields) == "unexplained"
    assert verdict(0.9951, **fields) == "digits"
    for values in (0.994, 1.0, np.nan, [0.9942, 0.99]):
        assert verdict(values, **fields) == "failed"


def judged(computed, inferred_value, **fields):
    entry = Entry("id", "notebook", "place", "0.995", reason="why", **fields)
    return entry.judge([computed], (), inferred_value)[0]


def test_inferred_needs_a_miss_as_stated_and_the_digits_under_the_indexing():
    fields = {"guard": [0.9941, 0.9943], "inferred": True}
    assert judged(0.9942, 0.99497, **fields) == "inferred"
    assert judged(0.9951, 0.99497, **fields) == "digits"
    assert judged(0.99, 0.99497, **fields) == "failed"
    for inferred_value in (0.9942, np.nan, None):
        assert judged(0.9942, inferred_value, **fields) == "failed"


def test_a_number_that_agrees_fails_if_the_indexing_loses_it():
    assert judged(0.995, 0.995) == judged(0.995, None) == "digits"
    assert judged(0.995, 0.994) == judged(0.995, np.nan) == "failed"
    assert judged(0.9942, 0.994, guard=[0.9941, 0.9943]) == "unexplained"


def test_a_number_with_no_test_is_never_reproduced():
    assert verdict(1.1, printed="1.1", rule="none", guard=[1, 1.2]) == "unexplained"


def test_an_outlier_is_not_statistical_and_a_right_number_is_no_erratum():
    assert verdict(0.5, printed="0.54", rule="statistical") == "failed"
    assert verdict(0.1, printed="0.1", rule="erratum", corrected=0.1, bound=0.01) == "failed"


def test_a_loose_rule_must_give_its_grounds():
    with pytest.raises(ValueError, match="needs bound and reason"):
        Entry("a", "b", "c", "1", "tolerance")
    with pytest.raises(ValueError, match="guard needs a reason"):
        Entry("a", "b", "c", "1", guard=[0, 2])
    with pytest.raises(ValueError, match="inferred number needs a guard"):
        Entry("a", "b", "c", "1", inferred=True)
    with pytest.raises(ValueError, match="ensemble"):
        Entry("a", "b", "c", "1", "statistical", reason="why").judge([1], [1, 1.1])


def test_each_number_is_named_in_words_and_a_repeat_points_to_a_row_that_counts():
    assert len({entry.quantity for entry in ENTRIES.values()} - {""}) == len(ENTRIES)
    for entry in ENTRIES.values():
        if entry.repeats:
            assert ENTRIES[entry.repeats].repeats is None
            assert ENTRIES[entry.repeats].notebook == entry.notebook


def test_the_intervals_of_one_table_share_one_rule():
    rules = defaultdict(set)
    for entry in ENTRIES.values():
        if re.search(r"\.I\d\.", entry.id):
            rules[entry.place].add(entry.rule)
    assert len(rules) > 5
    assert [place for place in rules if len(rules[place]) > 1] == []


@pytest.mark.parametrize("name", ["row3", "toy_two", "anti", "nonsym"])
def test_an_interval_with_no_width_or_with_swapped_ends_fails(name):
    lows = [key for key in ENTRIES if re.fullmatch(rf"{name}\.I\d\.low", key)]
    assert lows
    for key in lows:
        low = ENTRIES[key]
        high = ENTRIES[key.replace("low", "high")]
        if high.published - low.published < 1.5 * 10.0**-low.last_place:
            continue  # the printed digits show no width
        middle = (low.published + high.published) / 2
        for a, b in [(middle, middle), (low.published,) * 2, (high.published, low.published)]:
            assert "failed" in (low.judge([a])[0], high.judge([b])[0]), key


@pytest.fixture
def records(monkeypatch):
    def of(book):
        shown = []
        monkeypatch.setattr(ledger, "display", lambda data, raw: shown.append(data))
        book.verdicts()
        return {r["id"]: r for data in shown for r in data[published.MIME]["records"]}

    return of


def test_the_papers_parameters_are_compared(records):
    book = ledger.Ledger("03_autonomous", **SETTING)
    book.check("normal_form.schur", 0.321062)
    book.check("four.schur", 1.36)
    found = records(book)
    assert found["normal_form.schur"]["verdict"] == "digits"
    assert found["normal_form.schur"]["paper_algorithm"] is None
    assert found["four.schur"]["verdict"] == "failed"
    assert found["four.W1"]["verdict"] == "unchecked"
    with pytest.raises(KeyError, match="misspelt"):
        book.check("misspelt", 1)
    for false in (False, [True, False], []):
        with pytest.raises(AssertionError, match="the moon"):
            book.claim("the moon is square", false)


def test_the_papers_algorithm_is_recorded_and_judged_too(records):
    book = ledger.Ledger("03_autonomous", **SETTING)
    book.check_intervals("four", [[1.19923, 1.20077], [1, 1]], [[1.19921, 1.3]])
    found = records(book)
    assert found["four.I1.low"]["computed"] == 1.19923
    assert found["four.I1.low"]["paper_algorithm"] == 1.19921
    assert found["four.I1.low"]["verdict"] == "digits"
    assert found["four.I1.high"]["verdict"] == "failed"
    assert found["four.I2.low"]["verdict"] == "failed"


def test_the_indexing_is_recorded_and_an_interval_that_it_lacks_fails(records):
    book = ledger.Ledger("03_autonomous", **SETTING)
    intervals = [[1.19923, 1.20077], [1, 1]]
    book.check_intervals("four", intervals, intervals, inferred=[[1.19922, 1.20077]])
    book.check("four.W1", 1.355095, 1.355095, 1.3551 + 1e-3 * (ENSEMBLE - 0.5), inferred=9)
    found = records(book)
    assert found["four.I1.low"]["inferred_value"] == 1.19922
    assert found["four.I1.low"]["verdict"] == "digits"
    assert found["four.I2.low"]["verdict"] == "failed"
    assert found["four.W1"]["inferred_value"] is None
    assert found["four.W1"]["verdict"] == "statistical"


def test_other_parameters_neither_fail_nor_count(records, capsys):
    book = ledger.Ledger("03_autonomous", **SETTING | {"M": 10})
    book.check("normal_form.schur", 0.321062)
    book.check("four.schur", 1.36)
    book.claim("the moon is square", False)
    assert {record["verdict"] for record in records(book).values()} == {"not compared"}
    assert "✗" in capsys.readouterr().out


def test_a_notebook_without_published_numbers_makes_claims_only(records):
    book = ledger.Ledger("00_introduction", **SETTINGS["00_introduction"])
    assert records(book) == {}
    with pytest.raises(AssertionError, match="the moon"):
        book.claim("the moon is square", False)
    with pytest.raises(ValueError, match=r"Add 99_new to the \[settings\]"):
        ledger.Ledger("99_new")


def test_a_printed_number_counts_once_and_unexplained_does_not_fail_the_build():
    rows = [
        ENTRIES["four.W2"].record(0.5, "digits"),
        ENTRIES["row4.value"].record(0.78, "inferred"),
        ENTRIES["row4.error"].record(0.0006, "inferred"),
        ENTRIES["henon2.peak"].record(1.18, "unexplained"),
    ]
    assert scorecard.shortfalls(rows) == []
    assert scorecard.totals(rows) == (
        "3 comparisons with the paper: "
        "1 digits, 0 tolerance, 0 statistical, 0 erratum, 1 inferred, 1 unexplained, 0 failed"
    )
    rows.append(ENTRIES["four.max"].record(9, "failed"))
    assert scorecard.shortfalls(rows) == rows[-1:]
    assert scorecard.totals(rows).endswith("1 failed")


def test_records_keep_the_first_releases_fields_and_its_records_can_be_listed():
    record = ENTRIES["four.W2"].record(0.5, "digits")
    released = {field: record[field] for field in RELEASED_FIELDS}
    assert re.search(r"four\.W2 +0\.500000 +0\.5 +digits", scorecard.as_text([released]))
