"""Where the kernel, the step that is generated for a model, and Python find each other's numbers.

The working memory `w` is in rows of one number for each lane. It starts with the rows named here.
From NOW on, its rows are also the columns of a run's row in a batch's table: the named ones, the
model's constants, three for each sum that is watched, and the state. A step's own rows follow the
state: see `steps.Step`.
"""

import numpy as np

LANES = 16  # several registers hide each other's latency. More would only idle at a chunk's end.
MOST_SLOPES = 16

(
    RUN,  # the row of the table that the lane holds, or −1
    STEP,
    TAKEN,  # 1 if it is
    ERROR,  # squared, in each state as a share of its size. With a fixed step, a doubt.
    SIZE,  # Σ |new state|
    STIFFNESS,  # the square of the step times the fastest rate of decay
    BARREN,  # not 0 if the birth rate is negative
    SHORTEN,  # with CROSSES, the flags of `numerics.guards`
    CROSSES,
    MEMORY,  # log₂ of the last step's error
    TRIES,  # steps since MARK, a time. With a fixed step, the doubts so far.
    MARK,
    CRAWLS,  # steps that were too short to show in the time
    CAP,  # the longest step, while one closes in on a switch
    REFUSALS,
    NOW,
    END,
    NEXT,  # the step that is wished for
    FLOOR,  # below which errors are absolute
    NOISE,  # the share of a state that is too small to tell from error
    OUTCOME,
    STRAIN,  # steps that the other kind of method would have taken better
    PATIENCE,  # how many of them it takes to try the implicit one
    PACE,  # the step below which the implicit method is slower than the explicit one was
    CONSTANTS,
) = range(25)

(
    RUNNING,  # the outcomes
    DONE,
    BLOWN_UP,
    NO_VALUE,
    NEGATIVE_BIRTH,
    STALLED,
    IN_DOUBT,  # too slow, or unstable at its fixed step: the plain solver must decide
    HANDED_OVER,  # from the explicit method to the implicit one, or back
) = map(float, range(8))

EXPLICIT, IMPLICIT, FIXED, MAP = range(4)  # the kinds of method

# All that one call of the kernel is to do.
JOB = np.dtype(
    [
        # Addresses.
        *((name, np.int64) for name in ("attempt", "watch", "memory", "table", "runs", "members")),
        # Counts.
        *((name, np.int64) for name in ("states", "slopes", "carried", "watched", "degree")),
        *((name, np.int64) for name in ("run_count", "entered", "left")),
        # The rows at which these start.
        *((name, np.int64) for name in ("seen", "state", "trial", "curve")),
        # The method, and the control of its steps.
        *((name, np.int64) for name in ("kind", "is_guarded")),
        *(
            (name, np.float64)
            for name in ("order", "border", "fewest_left", "sharpness", "longest")
        ),
        ("points", np.float64, (MOST_SLOPES, MOST_SLOPES)),
    ]
)
