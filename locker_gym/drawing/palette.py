"""Colours. None carries meaning alone: slow roads are also darker and wider, vans are numbered."""

PAPER = "#ffffff"
LAND = "#f6f5f1"
INK = "#1d232b"
MUTED = "#66707c"
FAINT = "#b4bac2"

# From flowing to jammed. Warm, so that they stay apart from the vans.
ROADS = ("#d6d6d2", "#f3cf8e", "#ec9455", "#b5341f")
# From Okabe and Ito's palette for colour-blind readers, with an indigo from Paul Tol's.
VANS = ("#0072b2", "#009e73", "#332288", "#cc79a7", "#56b4e9", "#4d4d4d")


def van_colour(vehicle: int) -> str:
    return VANS[vehicle % len(VANS)]
