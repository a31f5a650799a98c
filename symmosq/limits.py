"""Limits on input, set well above real use, so that a slip is refused at once."""

FILE_BYTES = 1_000_000
FORMULA_CHARACTERS = 50_000
NESTING = 50
EXPONENT = 1_000
NUMBER_BITS = 10_000
FORMULA_NODES = 200_000  # once definitions are written out
FORMULA_DEPTH = 150  # likewise
GENOTYPES = 256
STATES = 1_000
CELLS = 20_000_000
STEPS = 100_000_000
RELEASES = 100_000
