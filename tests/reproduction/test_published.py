"""The rules that judge a published number, the ledger that applies them, and their totals."""

import re
from collections import defaultdict
from dataclasses import replace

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
def test_judge_can_pass_and_fail_under_each_rule(fields, passes, fails):
    for value in passes:
        assert verdict(value, **fields) == fields.get("rule", "digits")
    for value in [*fails, np.nan]:
        assert verdict(value, **fields) == "failed"
        assert verdict([passes[0], value], **fields) == "failed"


def test_judge_calls_a_guarded_difference_unexplained_and_fails_outside_the_guard():
    fields = {"printed": "0.995", "guard": [0.9941, 0.9943]}
    assert verdict(0.9942, **fields) == "unexplained"
    assert verdict(0.9951, **fields) == "digits"
    for values in (0.994, 1.0, np.nan, [0.9942, 0.99]):
        assert verdict(values, **fields) == "failed"


def judged(computed, inferred_value, **fields):
    entry = Entry("id", "notebook", "place", "0.995", reason="why", **fields)
    return entry.judge([computed], (), inferred_value)[0]


def test_judge_gives_inferred_only_if_the_indexing_alone_matches():
    fields = {"guard": [0.9941, 0.9943], "inferred": True}
    assert judged(0.9942, 0.99497, **fields) == "inferred"
    assert judged(0.9951, 0.99497, **fields) == "digits"
    assert judged(0.99, 0.99497, **fields) == "failed"
    for inferred_value in (0.9942, np.nan, None):
        assert judged(0.9942, inferred_value, **fields) == "failed"


def test_judge_fails_a_number_that_the_indexing_spoils():
    assert judged(0.995, 0.995) == judged(0.995, None) == "digits"
    assert judged(0.995, 0.994) == judged(0.995, np.nan) == "failed"
    assert judged(0.9942, 0.994, guard=[0.9941, 0.9943]) == "unexplained"


def test_judge_accepts_a_local_maximum_only_if_a_search_gives_its_digits():
    entry = Entry("id", "notebook", "place", "0.500", "search", guard=[0.4, 0.6], reason="why")
    misses = [0.49, 0.51] * (published.BASES // 2)  # the printed value is their mean
    hit = [*misses[1:], 0.5004]
    assert entry.judge([0.51], hit)[0] == "statistical"
    assert entry.judge([0.51], misses)[0] == "failed"
    assert entry.judge([0.51], [*misses, 0.5004])[0] == "failed"  # one basis too many
    assert entry.judge([0.51, 0.7], hit)[0] == "failed"
    assert entry.judge([0.51], hit, inferred_value=0.51)[0] == "failed"
    fitted = replace(entry, inferred=True)
    assert fitted.judge([0.51], misses, inferred_value=0.5004)[0] == "inferred"
    assert fitted.judge([0.51], misses, inferred_value=0.51)[0] == "failed"


def test_judge_never_accepts_an_untestable_number_as_agreeing():
    assert verdict(1.1, printed="1.1", rule="none", guard=[1, 1.2]) == "unexplained"


def test_judge_fails_an_outlier_and_a_false_erratum():
    assert verdict(0.5, printed="0.54", rule="statistical") == "failed"
    assert verdict(0.1, printed="0.1", rule="erratum", corrected=0.1, bound=0.01) == "failed"


def test_entry_requires_the_fields_of_its_rule():
    with pytest.raises(ValueError, match="needs bound and reason"):
        Entry("a", "b", "c", "1", "tolerance")
    with pytest.raises(ValueError, match="guard needs a reason"):
        Entry("a", "b", "c", "1", guard=[0, 2])
    with pytest.raises(ValueError, match="inferred number needs a guard"):
        Entry("a", "b", "c", "1", inferred=True)
    with pytest.raises(ValueError, match="ensemble"):
        Entry("a", "b", "c", "1", "statistical", reason="why").judge([1], [1, 1.1])


@pytest.fixture
def edited(monkeypatch, tmp_path):
    """Read published.toml with one replacement."""
    text = published.DATA.read_text(encoding="utf-8")
    monkeypatch.setattr(published, "DATA", tmp_path / "published.toml")

    def entries(old, new):
        assert old in text
        published.DATA.write_text(text.replace(old, new), encoding="utf-8")
        return published.read()[0]

    return entries


@pytest.mark.parametrize(
    ("name", "value", "changed"),
    [
        ("toy_half.s1.W2", 1 / 3, "1/4"),
        ("example2.I1.low", 0.5, "-1/2"),
        ("row3.value", 1 / 3 + 6e-13, "1/3 + 6e-10"),
        ("row4.value", np.pi / 4 + 3.1e-4, "pi/4 - 3.1e-4"),
        ("row4.value", np.pi / 4 + 3.1e-4, "pi/4 + 3.14e-4"),
        ("row3.log10_width", -3, "log10(1e-4)"),
    ],
)
def test_a_changed_formula_changes_the_verdict(edited, name, value, changed):
    entry = ENTRIES[name]
    assert entry.published == pytest.approx(value, rel=1e-15)
    assert entry.judge([value], (), value)[0] == entry.rule
    other = edited(f'"{entry.printed}"', f'"{changed}"')[name]
    assert other.judge([value], (), value)[0] == "failed"


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ('"1/4", value = 0.3333333333333333', "remove `value`"),
        ('"1/0"', "cannot evaluate '1/0'"),
        ('"one third"', "cannot evaluate"),
        ('"exp(1)"', "cannot evaluate"),
    ],
)
def test_read_refuses_a_formula_that_it_cannot_check(edited, new, message):
    with pytest.raises(ValueError, match=f"toy_half.s1.W2: {message}"):
        edited('"1/3"', new)


def test_entries_have_distinct_descriptions_and_repeat_only_counted_rows():
    assert len({entry.quantity for entry in ENTRIES.values()} - {""}) == len(ENTRIES)
    for entry in ENTRIES.values():
        if entry.repeats:
            assert ENTRIES[entry.repeats].repeats is None
            assert ENTRIES[entry.repeats].notebook == entry.notebook


def test_entries_for_the_intervals_of_one_table_share_one_rule():
    rules = defaultdict(set)
    for entry in ENTRIES.values():
        if re.search(r"\.I\d\.", entry.id):
            rules[entry.place].add(entry.rule)
    assert len(rules) > 5
    assert [place for place in rules if len(rules[place]) > 1] == []


@pytest.mark.parametrize("name", ["row3", "toy_two", "anti", "nonsym"])
def test_judge_fails_an_interval_with_no_width_or_swapped_ends(name):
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


def test_ledger_compares_under_the_papers_parameters(records, capsys):
    book = ledger.Ledger("03_autonomous", **SETTING)
    book.check("normal_form.schur", 0.321062)
    book.check("four.schur", 1.36)
    found = records(book)
    assert found["normal_form.schur"]["verdict"] == "digits"
    assert found["normal_form.schur"]["paper_algorithm"] is None
    assert found["four.schur"]["verdict"] == "failed"
    assert found["four.W1"]["verdict"] == "unchecked"
    for false in (False, [True, False], []):
        book.claim("the moon is square", false)
        assert capsys.readouterr().out == f"{ledger.FALSE}the moon is square\n"


def test_ledger_records_and_judges_the_papers_algorithm(records):
    book = ledger.Ledger("03_autonomous", **SETTING)
    book.check_intervals("four", [[1.19923, 1.20077], [1, 1]], [[1.19921, 1.3]])
    found = records(book)
    assert found["four.I1.low"]["computed"] == 1.19923
    assert found["four.I1.low"]["paper_algorithm"] == 1.19921
    assert found["four.I1.low"]["verdict"] == "digits"
    assert found["four.I1.high"]["verdict"] == "failed"
    assert found["four.I2.low"]["verdict"] == "failed"


def test_ledger_records_the_indexing_and_fails_a_missing_interval(records):
    book = ledger.Ledger("03_autonomous", **SETTING)
    intervals = [[1.19923, 1.20077], [1, 1]]
    book.check_intervals("four", intervals, intervals, inferred=[[1.19922, 1.20077]])
    found = records(book)
    assert found["four.I1.low"]["inferred_value"] == 1.19922
    assert found["four.I1.low"]["verdict"] == "digits"
    assert found["four.I2.low"]["verdict"] == "failed"


def test_ledger_does_not_apply_the_indexing_to_a_random_number(records):
    book = ledger.Ledger("06_random", **SETTINGS["06_random"])
    book.check("random.s1.W2", 0.1, 0.1, ENSEMBLE / 5, inferred=9)
    record = records(book)["random.s1.W2"]
    assert (record["verdict"], record["inferred_value"]) == ("statistical", None)


def test_ledger_compares_nothing_under_other_parameters(records, capsys):
    book = ledger.Ledger("03_autonomous", **SETTING | {"M": 10})
    book.check("normal_form.schur", 0.321062)
    book.check("four.schur", 1.36)
    book.claim("the moon is square", False)
    assert {record["verdict"] for record in records(book).values()} == {"not compared"}
    assert "✗" in capsys.readouterr().out


def test_ledger_without_published_numbers_checks_only_claims(records):
    book = ledger.Ledger("00_introduction", **SETTINGS["00_introduction"])
    assert records(book) == {}


def test_ledger_records_the_mean_and_deviation_of_an_ensemble(records):
    book = ledger.Ledger("06_random", **SETTINGS["06_random"])
    book.check("random.I1.low", 3.87, ensemble=[3.85, 3.89] * 20)
    book.check("random.s1.W1", 0, ensemble=ENSEMBLE)
    found = records(book)
    record = found["random.I1.low"]
    assert (record["ensemble_mean"], record["ensemble_deviation"]) == (3.87, 0.0203)
    assert scorecard.deviations(record) == pytest.approx(0.01 / 0.0203)
    assert scorecard.deviations(found["random.s1.W1"]) is None


def test_verdicts_show_a_summary_and_fold_the_table(monkeypatch):
    shown = []
    monkeypatch.setattr(ledger, "display", lambda data, raw: shown.append(data["text/markdown"]))
    book = ledger.Ledger("03_autonomous", **SETTING)
    book.check("normal_form.schur", 0.321062)
    book.check("four.schur", 1.36)
    book.verdicts()
    summary, folded = shown[0].split("\n\n<details>")
    assert summary.endswith(f"digits, 1 **failed**, 10 **unchecked**. {ledger.EXPECTED}")
    assert "| digits | 0.32106 |  | 0.321062 |" in folded
    assert folded.endswith("\n\n</details>")


def test_summary_counts_a_repeated_number_only_if_it_fails():
    rows = [ENTRIES[name].record(1.3551, "statistical") for name in ("four.W1", "four.max")]
    assert ledger.summary(rows) == "**Published numbers (1):** 1 matched within statistical error."
    rows[1]["verdict"] = "failed"
    assert ledger.summary(rows).endswith(f"1 **failed**. {ledger.EXPECTED}")


def test_tally_separates_constants_from_decimals_and_misprints_from_errors():
    counts = scorecard.tally(
        [
            ENTRIES["row1.I1.low"].record(3.0, "digits"),  # printed as 3
            ENTRIES["row3.I1.high"].record(3.0, "digits"),  # printed as 3.000
            ENTRIES["anti.I2.high"].record(1.0058, "digits"),  # printed as 1.005
            ENTRIES["row4.interval_index"].record(1, "erratum"),
            ENTRIES["random.spectrum.I1.low"].record(3, "erratum"),
        ]
    )
    expected = {"constants": 2, "decimals": 1, "truncated": 1, "misprints": 1, "errors": 1}
    assert expected.items() <= counts.items()
    assert (counts["total"], counts["agreeing"]) == (5, 3)


def test_totals_count_a_repeated_number_only_if_it_fails():
    rows = [
        ENTRIES["four.W2"].record(0.5, "digits"),
        ENTRIES["row4.value"].record(0.78, "inferred"),
        ENTRIES["row4.error"].record(0.0006, "inferred"),
        ENTRIES["henon2.peak"].record(1.18, "unexplained"),
    ]
    assert scorecard.failures(rows) == []
    assert scorecard.totals(rows) == (
        "3 comparisons with the paper: "
        "1 digits, 0 tolerance, 0 statistical, 0 erratum, 1 inferred, 1 unexplained, 0 failed"
    )
    rows.append(ENTRIES["four.max"].record(9, "failed"))
    assert scorecard.failures(rows) == rows[-1:]
    assert scorecard.totals(rows).endswith("1 failed")
    assert scorecard.tally(rows)["total"] == published.count(rows).total() == 4


def test_scorecard_lists_records_with_only_the_first_releases_fields():
    record = ENTRIES["four.W2"].record(0.5, "digits")
    released = {field: record[field] for field in RELEASED_FIELDS}
    assert re.search(r"four\.W2 +0\.500000 +0\.5 +digits", scorecard.as_text([released]))
