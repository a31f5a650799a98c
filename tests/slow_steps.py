"""Steps that never end, in a module that a worker can import."""

import flint


def in_python():
    while True:
        pass


def in_flint():
    """It factors a product of two primes of 157 and 183 digits, and never lets go of Python."""
    return flint.fmpz((2**521 - 1) * (2**607 - 1)).factor()


def both_and_then_a_quick_one(budget):
    steps = {"Python": in_python, "FLINT": in_flint, "a quick one": lambda: 42}
    return [budget.attempt(what, step, share=0.1) for what, step in steps.items()]
