"""The section of a report that shows the lockers of ``Offers-v0`` over the days."""

from collections.abc import Mapping

from locker_gym.drawing import occupancy
from locker_gym.drawing.canvas import Rect
from locker_gym.envs.offers.env import OffersHistory
from locker_gym.evaluation.reports.markup import Markup, colour_key, section, tag
from locker_gym.evaluation.reports.svg import Svg
from locker_gym.evaluation.reports.wording import day_name
from locker_gym.mdp.history import History


def occupancy_section(examples: Mapping[str, History], seed: int | str) -> Markup | None:
    """A chart for each example and locker. Other environments have none."""
    logs = {title: one.log for title, one in examples.items() if isinstance(one, OffersHistory)}
    if not any(log.shown() for log in logs.values()):
        return None
    terms = (one.terms for one in examples.values() if isinstance(one, OffersHistory))
    offer = "the highest discount" if any(one.lockers.discounts[1:] for one in terms) else "one"
    note = (
        f"The episode of {day_name(seed)}. A bar is the most parcels that a locker held on a day, "
        "and the dashed line is its number of compartments. The lockers start with the parcels of "
        f"a week in which everyone was offered {offer}."
    )
    figures = [
        tag(
            "figure",
            tag("figcaption", tag("b", title), tag("small", log.totals())),
            tag("div", [_chart(log, locker) for locker in log.shown()], class_="lockers"),
        )
        for title, log in logs.items()
    ]
    key = colour_key(occupancy.colour_key(next(iter(logs.values()))))
    return section("Lockers over the days", note, key, figures)


def _chart(log: occupancy.LockerLog, locker: int) -> Markup:
    box = Rect(0, 0, occupancy.PANEL_WIDTH, occupancy.PANEL_HEIGHT)
    canvas = Svg(box.width, box.height)
    occupancy.draw_locker(canvas, box, log, locker, len(log.accepted))
    label = f"Occupancy of {log.names[locker]} on each day"
    view = f"0 0 {box.width} {box.height}"
    return tag("svg", canvas.elements, viewBox=view, role="img", aria_label=label)
