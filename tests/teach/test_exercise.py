import numpy as np
import pytest

from ecglib.teach import case, check


def stub(x):
    raise NotImplementedError


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [
        (lambda x: 2 * x, "PASSED"),
        (stub, "not attempted"),
        (lambda x: None, "Is `return` missing?"),
        (lambda x: -2 * x, "Only the sign"),
        (lambda x: np.radians(2 * x), "radians"),
        (lambda x: 2.0, "should give shape (2,)"),
        (lambda x: x * np.nan, "Hint: Double it."),
        (lambda x: "four", "returned 'four'"),
        (lambda x: x[9], "raised IndexError at"),
    ],
)
def test_the_verdict_says_what_is_wrong(answer, verdict, capsys):
    check(answer, case(np.array([1.0, 2.0]), gives=[2, 4], hint="Double it."))
    printed = capsys.readouterr().out
    assert verdict in printed
    assert ("PASSED" in printed) == (verdict == "PASSED")


def test_tuples_strings_and_nan(capsys):
    trial = case(gives=("QS", np.nan), hint="")
    for answer in [("QS", np.nan), ("QS", 0), ("rS", np.nan), ("QS",), np.array(1.0)]:
        check(lambda answer=answer: answer, trial)
    verdicts = [line[:6] for line in capsys.readouterr().out.splitlines() if line[0] != "H"]
    assert verdicts == ["PASSED"] + 4 * ["NOT YE"]
