"""Limits on input, set well above real use, so that a slip is refused at once."""

FILE_BYTES = 1_000_000
FORMULA_CHARACTERS = 50_000
ENTRIES = 2_000  # of one table or list
NESTING = 50
ARGUMENTS = 100  # of min or max
CASES = 6  # uses of where inside one condition, each of which doubles its length
EXPONENT = 1_000
NUMBER_BITS = 10_000
FORMULA_NODES = 200_000  # once definitions are written out
FORMULA_DEPTH = 150  # likewise
NUMBER_DEPTH = 16  # of an irrational number, whose sign SymPy finds in exponential time
GENOTYPES = 256
STATES = 1_000
CELLS = 20_000_000
STEPS = 100_000_000
FRAMES = 1_000_000
RUNS = 100_000_000
RELEASES = 100_000
STEPS_OF_A_STAGE = 100
LIFE_STATES = 3_000  # juveniles and mated females
PATCHES = 100_000
PATCH_STATES = 5_000_000  # in all patches together
LINKS = 10_000_000
SHEET_BYTES = 20_000_000
ROWS = 100_000  # of data
