import numpy as np
import pytest

from symmosq.numerics.kernels.waves import WAVES, with_waves


@pytest.mark.parametrize("name", ["sin", "cos"])
@pytest.mark.parametrize("reach", [1e-9, 10, 1e7])
def test_a_wave_is_right_to_rounding(name, reach):
    x = np.random.default_rng(0).uniform(-reach, reach, 10_000)
    exec(WAVES, names := {"np": np, "step": lambda function: function, "x": x})
    found = eval(with_waves(f"math.{name}(x)"), names)
    np.testing.assert_allclose(found, getattr(np, name)(x), rtol=0, atol=1e-15)
