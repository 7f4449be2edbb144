"""The rules that judge a published number, and the ledger that applies them."""

import numpy as np
import pytest

from angcore.paper import ledger, published
from angcore.paper.published import Entry

ENSEMBLE = 0.5 + 0.01 * np.random.default_rng(0).standard_normal(200)
SETTING = published.read()[1]["03_autonomous"]


@pytest.mark.parametrize(
    ("fields", "passes", "fails"),
    [
        ({"printed": "0.320"}, 0.321, 0.3212),
        ({"printed": "3.1e-4"}, 3.2e-4, 3.3e-4),
        ({"printed": "3", "exact": True}, 3 + 1e-10, 3.0001),
        ({"printed": "1/3", "value": 1 / 3, "exact": True}, 1 / 3, 0.3333),
        ({"printed": "0.320", "rule": "tolerance", "bound": 0.01}, 0.329, 0.331),
        ({"printed": "0.51", "rule": "statistical"}, 0.49, 0.6),
        ({"printed": "1", "rule": "erratum", "corrected": 0.1, "bound": 0.01}, 0.105, 1),
    ],
)
def test_each_rule_can_pass_and_fail(fields, passes, fails):
    entry = Entry("id", "notebook", "place", reason="why", **fields)
    assert entry.judge(passes, ENSEMBLE)[0] == entry.rule
    assert entry.judge(fails, ENSEMBLE)[0] == "failed"
    assert entry.judge(np.nan, ENSEMBLE)[0] == "failed"


def test_an_outlier_is_not_statistical_and_a_right_number_is_no_erratum():
    assert (
        Entry("a", "b", "c", "0.54", "statistical", reason="why").judge(0.5, ENSEMBLE)[0]
        == "failed"
    )
    erratum = Entry("a", "b", "c", "0.1", "erratum", corrected=0.1, bound=0.01, reason="why")
    assert erratum.judge(0.1)[0] == "failed"


def test_a_loose_rule_must_give_its_grounds():
    with pytest.raises(ValueError, match="needs bound and reason"):
        Entry("a", "b", "c", "1", "tolerance")
    with pytest.raises(ValueError, match="ensemble"):
        Entry("a", "b", "c", "1", "statistical", reason="why").judge(1, [1, 1.1])


@pytest.fixture
def verdicts(monkeypatch):
    def of(book):
        shown = []
        monkeypatch.setattr(ledger, "display", lambda data, raw: shown.append(data))
        book.verdicts()
        return {r["id"]: r["verdict"] for r in shown[0][published.MIME]["records"]}

    return of


def test_the_papers_parameters_are_compared(verdicts):
    book = ledger.Ledger("03_autonomous", **SETTING)
    book.check("normal_form.schur", 0.321062)
    book.check("four.schur", 1.36)
    found = verdicts(book)
    assert [found[k] for k in ("normal_form.schur", "four.schur", "four.W1")] == [
        "digits",
        "failed",
        "unchecked",
    ]
    with pytest.raises(KeyError, match="misspelt"):
        book.check("misspelt", 1)
    for false in (False, [True, False], []):
        with pytest.raises(AssertionError, match="the moon"):
            book.claim("the moon is square", false)


def test_other_parameters_neither_fail_nor_count(verdicts, capsys):
    book = ledger.Ledger("03_autonomous", **SETTING | {"M": 10})
    book.check("normal_form.schur", 0.321062)
    book.check("four.schur", 1.36)
    book.claim("the moon is square", False)
    assert set(verdicts(book).values()) == {"not compared"}
    assert "✗" in capsys.readouterr().out
