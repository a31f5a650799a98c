import numpy as np
import pytest

import symmosq
from symmosq.numerics.sweeps.sweeping import sweep

MODEL = symmosq.load("selection")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing is swept"),
        ({"thetta": [1]}, "unknown parameter or state 'thetta'. Did you mean 'theta'"),
        ({"theta": [1, -0.5]}, "theta: the value -0.5 is out of range: it is below 0"),
        ({"Y": [0.5, 1.5]}, "Y: the value 1.5 is out of range: it is above 1"),
        ({"Y": [-0.5, 0.5]}, "Y: it is negative"),
        *(
            ({"theta": values}, "theta: .* is not a list of finite numbers")
            for values in ("1:2", 1.0, [], [1, np.nan], [[1, 2]], [1j], None)
        ),
        ({"theta": [1], "θ": [2]}, "theta is swept twice"),
        ({"theta": [1, 2, 3], "samples": 8}, "theta: a sample needs a range"),
        ({"theta": [1, 2], "samples": 0}, "samples: 0 is not positive"),
        ({"theta": [1, 2], "samples": 4, "seed": -1}, "seed: -1"),
        ({"theta": [1], "peak": ["y"]}, "peak: unknown state 'y'. Did you mean 'Y'"),
        ({"theta": [1], "reach": ["Y"]}, "reach: each state needs a level"),
        ({"theta": [1], "formulas": {"f": "Y"}}, "formulas: unknown name 'Y'"),
        ({"theta": [1], "formulas": {"Y": "eta"}}, "two columns would be called 'Y'"),
        ({"theta": [1], "threads": 0}, "threads: 0 is not positive"),
        ({"theta": [1], "tolerance": 2}, "tolerance: 2 is out of range"),
        ({"theta": np.ones(10**5), "eta": np.ones(10**5)}, "GB of memory"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, message):
    with pytest.raises(symmosq.ModelError, match=message):
        sweep(MODEL, **options)


def test_a_model_with_space_is_refused():
    with pytest.raises(symmosq.ModelError, match=r"\[space\]: a sweep takes models without"):
        sweep(symmosq.load("fisher-kpp"), r=[1])


def test_a_fixed_parameter_is_refused():
    with pytest.raises(symmosq.ModelError, match="theta is fixed"):
        sweep(MODEL.fix(theta=1), theta=[1])


def test_names_may_be_spelled_as_set_takes_them():
    result = sweep(MODEL, {"T/T": [0.25]}, lambda_=[0.0], until=1)
    assert list(result.columns) == ["initial_T/T", "lambda", "X", "Y", "Z"]
    assert [result[state].item() for state in "XYZ"] == [0.75, 0.25, 0]
