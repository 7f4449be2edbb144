"""What a reader's experiment meets in the ledger: it reports each failure, and never raises."""

import json

import numpy as np
import pytest

from angcore.paper import ledger, published

NOTEBOOK = "03_autonomous"
SETTING = published.read()[1][NOTEBOOK]


@pytest.fixture
def shown(monkeypatch):
    displayed = []
    monkeypatch.setattr(ledger, "display", lambda data, raw: displayed.append(data))
    return displayed


@pytest.mark.parametrize("changes", [{}, {"M": 10}, {"M": np.array([10, 20])}])
@pytest.mark.parametrize(
    "use",
    [
        lambda book: book.claim("The unknown is known.", False),
        lambda book: book.check("unknown", 1.0),
        lambda book: book.check_intervals("unknown", [[1, 2]]),
        lambda book: book.check_candidates("unknown", {}, {}),
        lambda book: book.published("unknown"),
        lambda book: book.has_digits("unknown", 1.0),
        lambda book: book.mark(None, "unknown"),
    ],
)
def test_failure_is_marked_only_with_the_papers_parameters(shown, capsys, changes, use):
    use(ledger.Ledger(NOTEBOOK, **SETTING | changes))
    output = capsys.readouterr().out
    assert (ledger.FALSE in output and "unknown" in output) == (not changes)


@pytest.mark.parametrize(("name", "parameters"), [("99_new", {}), (NOTEBOOK, {"M": 1})])
def test_unlisted_notebook_or_missing_parameter_is_marked(shown, capsys, name, parameters):
    ledger.Ledger(name, **parameters)
    printed = capsys.readouterr().out
    assert printed.startswith(ledger.FALSE)
    assert f"{name} = {{ name = value" in printed


@pytest.mark.parametrize("ensemble", [[], [3.86] * 5, [np.nan] * 40])
def test_unusable_ensemble_fails_its_number(shown, ensemble):
    book = ledger.Ledger("06_random", **published.read()[1]["06_random"])
    book.check("random.I1.low", 3.86, ensemble=ensemble)
    book.verdicts()
    verdicts = {record["id"]: record["verdict"] for record in shown[0][published.MIME]["records"]}
    assert verdicts["random.I1.low"] == "failed"


def test_other_parameters_are_announced_with_their_defaults(shown):
    ledger.Ledger(NOTEBOOK, **SETTING)
    assert shown == []
    ledger.Ledger(NOTEBOOK, **SETTING | {"M": 10})
    assert "describes the default parameters,** with `M = 2000`." in shown[0]["text/markdown"]


def test_kept_numbers_are_valid_json(monkeypatch):
    outputs = []
    monkeypatch.setattr(ledger, "get_ipython", object)
    monkeypatch.setattr(ledger, "publish_display_data", lambda data, **rest: outputs.append(rest))
    book = ledger.Ledger(NOTEBOOK, **SETTING)
    book.keep(third=np.float64(1 / 3), ends=np.array([[0, np.inf]]), root=1j)
    book.keep(count=np.int64(2))
    text = json.dumps(ledger.kept({"cells": [{"outputs": outputs}]}), allow_nan=False)
    assert json.loads(text) == {"third": 1 / 3, "ends": [[0, None]], "root": [0, 1], "count": 2}
