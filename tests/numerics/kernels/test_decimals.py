import numpy as np

from symmosq.numerics.kernels.decimals import lines


def test_every_kind_of_number_is_written_as_repr_writes_it():
    random = np.random.default_rng(0)
    numbers = np.concatenate(
        [
            random.integers(-(2**63), 2**63 - 1, 100_000).view(float),
            random.integers(0, 10**6, 20_000) / 1000,
            2.0 ** np.arange(-1074, 1024),
            10.0 ** np.arange(-300, 300),
            [0.0, -0.0, np.inf, -np.inf, np.nan, 1.7976931348623157e308],
        ]
    ).reshape(-1, 2)
    assert lines(numbers).splitlines() == [f"{a!r},{b!r}" for a, b in numbers.tolist()]
