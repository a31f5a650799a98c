"""Whatever a file holds, it gives a model or a ModelError."""

import random
import tomllib
from contextlib import suppress
from copy import deepcopy
from datetime import date
from pathlib import Path

import numpy as np

import symmosq

FILES = sorted((Path(__file__).parent / "format1").glob("*.toml"))
SCRAPS = [*(bytes([byte]) for byte in b"\"'[]{}=,.#\\\n\r\0\xff\xc3 0-*/|"), "“θ²−".encode(), b""]
VALUES = [
    *(0, 1, -1, 0.5, 10**400, 1e300, 1e-300, float("nan"), float("inf"), True, date(2020, 1, 1)),
    *("", "t", "N", "x", "u", "*", "W/T", "T/*", "female", "default", "no-flux", "1/0", "t > 1"),
    *([], [[]], [0, 1], ["W"], [{}], {}, {"": 1}, {"default": 1}, {"W/T": {}}, {"value": []}),
]


def places(value):
    """Every table or list in `value`, with each of its keys."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def with_slip(tables, rng):
    slots = list(places(tables))
    (holder, key), (other, other_key) = rng.choice(slots), rng.choice(slots)
    match rng.randrange(5):
        case 0:
            del holder[key]
        case 1:
            holder[key] = deepcopy(other[other_key])
        case 2 if isinstance(holder, dict):
            holder[str(rng.choice([other_key, rng.choice(VALUES)]))] = holder.pop(key)
        case _:
            holder[key] = deepcopy(rng.choice(VALUES))
    return tables


def loads(source):
    with suppress(symmosq.ModelError):
        model = symmosq.load(source)
        if not model.space:
            model.lambdify()(0, np.ones(len(model.states)))
        return True
    return False


def test_damaged_bytes_give_a_model_or_a_model_error(tmp_path, seed=0, count=400):
    rng, path, outcomes = random.Random(seed), tmp_path / "damaged.toml", set()
    for _ in range(count):
        content = bytearray(rng.choice(FILES).read_bytes())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content[at : at + rng.choice([0, 1, 1, 8])] = rng.choice(SCRAPS)
        path.write_bytes(content)
        outcomes.add(loads(path))
    assert outcomes == {True, False}


def test_any_value_under_any_key_gives_a_model_or_a_model_error(seed=0, count=400):
    rng, texts = random.Random(seed), [path.read_text(encoding="utf-8") for path in FILES]
    slipped = (with_slip(tomllib.loads(rng.choice(texts)), rng) for _ in range(count))
    assert set(map(loads, slipped)) == {True, False}


def test_reading_never_runs_code(tmp_path):
    witness = tmp_path / "ran"
    for code in (f"open({str(witness)!r}, 'w')", f"__import__('os').mkdir({str(witness)!r})"):
        for path in FILES:
            tables = tomllib.loads(path.read_text(encoding="utf-8"))
            for holder, key in list(places(tables))[::2]:
                holder[key], kept = code, holder[key]
                loads(tables)
                holder[key] = kept
        assert not loads({"equations": {code: 1}})
    assert not witness.exists()


def test_names_never_reach_generated_code():
    names = ["exec", "print", "import", "numpy", "a0", "b0", "per_head", "None", "select"]
    model = symmosq.load(
        {"parameters": dict.fromkeys(names, 2), "equations": {"u": f"{'*'.join(names)}/u"}}
    )
    assert model.lambdify()(0, [4]).tolist() == [128]
