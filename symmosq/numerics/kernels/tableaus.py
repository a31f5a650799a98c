"""Explicit Runge–Kutta methods whose last stage is the first of the next step."""

from dataclasses import dataclass

Weights = tuple[float, ...]


@dataclass(frozen=True)
class Tableau:
    """With slopes k, each row of `stages` gives a state y + h·Σ a·k. The last is the new state.

    h·Σ error·k estimates the error of a step. A share s of the way through one, the solution is
    the cubic that fits both ends, plus s²(1 − s)²·h·Σ bulge·k.
    """

    stages: tuple[Weights, ...]
    error: Weights = ()
    bulge: Weights = ()


RK4 = Tableau(((1 / 2,), (0, 1 / 2), (0, 0, 1), (1 / 6, 1 / 3, 1 / 3, 1 / 6)))

# Tsitouras's pair of orders 5 and 4. The tests hold these numbers to the order conditions.
TSITOURAS = Tableau(
    stages=(
        (0.161,),
        (-0.008480655492356989, 0.335480655492357),
        (2.8971530571054935, -6.359448489975075, 4.3622954328695815),
        (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525),
        (
            5.86145544294642,
            -12.92096931784711,
            8.159367898576159,
            -0.071584973281401,
            -0.028269050394068383,
        ),
        (
            0.09646076681806523,
            0.01,
            0.4798896504144996,
            1.379008574103742,
            -3.290069515436081,
            2.324710524099774,
        ),
    ),
    error=(
        -0.00178001105222577714,
        -0.0008164344596567469,
        0.007880878010261995,
        -0.1447110071732629,
        0.5823571654525552,
        -0.45808210592918697,
        1 / 66,
    ),
    bulge=(
        -1.0530884977290216,
        0.1017,
        2.490627285651252793,
        -16.54810288924490272,
        47.37952196281928122,
        -34.87065786149660974,
        2.5,
    ),
)
