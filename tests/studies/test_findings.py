import pytest

import symmosq
from symmosq.studies.findings import (
    MISPRINT,
    REPRODUCED,
    UNDETERMINED,
    Finding,
    Formula,
    formulas,
    matches,
    numbers,
)


@pytest.mark.parametrize(
    ("printed", "value", "agrees"),
    [
        ("1.0032", 1.003274, True),
        ("1.384", 1.383664, True),
        ("1.384", 1.385, False),
        ("4.90", 4.923, False),
        ("4.9", 4.923, True),
        ("56%", 0.5625, True),
        ("56%", 56.25, False),
        ("1", float("nan"), False),
    ],
)
def test_a_printed_number_is_ours_rounded_up_or_down(printed, value, agrees):
    assert matches(printed, value) is agrees


@pytest.mark.parametrize(
    ("printed", "value", "agrees"),
    [("280", 291.6, True), ("280", 295, False), ("20", 18.2, True), ("20", 14, False)],
)
def test_an_approximate_number_may_be_a_little_further_off(printed, value, agrees):
    assert matches(printed, value, about=True) is agrees
    assert not matches(printed, value)


def test_a_difference_is_a_misprint_only_if_the_text_fixes_everything():
    assert numbers("", "", "1.0 2.0", [1, 2]).verdict == REPRODUCED
    assert numbers("", "", "1.0 2.0", [1, 3]).verdict == MISPRINT
    assert numbers("", "", "1.0 2.0", [1, 3], assumes="A1").verdict == UNDETERMINED
    assert numbers("", "", "1.0 2.0", [1, 3], about=True).verdict == UNDETERMINED
    assert Finding("", "", "", None).verdict == UNDETERMINED


def test_rounding_noise_cannot_change_the_digits_shown():
    shown = {numbers("", "", "56%", 0.5625 + noise).computed for noise in (-1e-12, 1e-12)}
    assert shown == {"56.25%"}


def test_a_mending_is_offered_only_if_it_is_proved():
    model = symmosq.load({"parameters": {"a": 2}, "equations": {"u": "a*u"}})
    printed = [
        Formula("", "rate.u == a*u"),
        Formula("", "rate.u == -a*u", "rate.u == a*u"),
        Formula("", "rate.u == -a*u", "rate.u == 2*a*u"),
    ]
    right, mended, unmended = formulas(model, printed)
    assert [f.verdict for f in (right, mended, unmended)] == [REPRODUCED, MISPRINT, MISPRINT]
    assert "Read `rate.u == a*u`" in mended.computed
    assert "Read" not in unmended.computed
