"""The one table of how long the planner searches.

A search's effort is its number of iterations for each active parcel, which is a parcel that
iterations may be centred on. A value marked "x iterations" multiplies an agent's ``iterations``,
and one marked "x effort" multiplies its ``effort``. Both give such an effort.
"""

from locker_gym.jit import inline

# Each agent's iterations.
REPLAN = 50  # also those of learned, which is compared with it
ANTICIPATE = 40  # its plan of the known orders only starts the futures' searches
LEARNED_SEARCH = 25  # in the paper's problem, where the network's drafts are good starts
HINDSIGHT = 6  # times those that it is given, since a yardstick should be thorough
DRAFT = 2  # of the plan that the network for waves reads, which is as rough as in training

# With shared parcels.
FIRST_PLAN = 30  # x iterations; the morning's plan decides most of the cost
FIRST_STARTS = 3  # independent searches for it on a small day, since each can get stuck
LOCKER_STARTS = 3  # on a larger day with chosen parcels, each in full; its lockers are hard to swap
SMALL_DAY = 40  # parcels; later searches also keep only about so many active
LARGE_DAY = 150  # parcels; more share the effort of this many, down to a quarter each
LATER_PLAN = 0.2  # x iterations; only the traffic has changed
CANDIDATE_STOPS = 16  # next stops that are priced without a search
SEARCHED_STOPS = 4  # the best of those, which each get a search
STOP_SEARCH = 0.05  # x iterations, for each of these

# By playouts, as rounds and the changed plans in each, which share their searches for paths.
FIRST_PLAYOUTS = (8, 200)  # under jams, for the morning's plan
LATER_PLAYOUTS = (2, 120)  # for each later one, which starts from the one before
FORESIGHT_CHANGES = 300  # in each round of that yardstick

# In same-day delivery.
LEAST_ACTIVE = 16  # parcels, or a third of the iterations if that is more
ACTIVE_FOR_EACH_NEW = 4  # parcels on top, so that a new one's neighbours can move too
MOST_NEW = 120  # orders; more at once share the effort of so many, if later plans will follow
LEAVING_TOGETHER = 2  # x iterations; the plan exists, but all its first trips change
_NEW_FOR_FULL_EFFORT = 6  # new parcels, which get 1 x iterations; a draft never gets more
_LEAST_UPDATE = 0.25  # x iterations, with hardly a new parcel
_MOST_UPDATE = 40  # x iterations, which bounds the time that a large batch takes
_FINAL_PLAN = 5000  # x iterations for all parcels together, where no later search improves it
_LEAST_FINAL_PLAN = 7  # x iterations; a very large day still needs this for each parcel

# On sampled futures, where vans are scarce.
NEW_FUTURE = 8  # x effort; its orders are on no route yet
KNOWN_FUTURE = 2.5  # x effort; it has routes from an earlier search

# On sampled futures, where vans are spare.
FIRST_VOTE = 50  # x effort, for each future; later rounds start from its routes and get half
JOINT_SEARCH = 150  # x effort, on the trips that leave now; the futures get FIRST_VOTE
LEAVING_TRIPS = 1200  # x effort; these routes are driven, so they get the most

# For the learned agents in waves.
WAVE = 40  # x iterations, for the trips that leave
WAVE_CANDIDATE = 0.6  # of that, for each of the choices that learned-search compares
NEXT_WAVE = 20  # x effort, for a future of the next wave
NEXT_WAVE_AFTER_CHOICE = 40  # x effort, for that future once a choice has taken parcels out

# The temperature that a search starts at.
FULL_TEMPERATURE = 0.8  # typical legs
_FULL_TEMPERATURE_FROM = 100  # effort; a shorter search starts cooler, or it would not recover
_LONG_SEARCH = 400  # effort, from which a search has the time to start hotter in two cases:
_HOTTER_FOR_TRIPS = 2.5  # times, if all trips leave at once; it then finds how to save one
_HOTTER_FOR_LOCKERS = 5  # times, if parcels compete for lockers; opening another moves several


@inline
def for_update(iterations: float, n_new: int = 0, is_draft: bool = False) -> float:
    """The effort for adapting a plan to some new parcels."""
    most = 1 if is_draft else _MOST_UPDATE
    return iterations * min(max(n_new / _NEW_FOR_FULL_EFFORT, _LEAST_UPDATE), most)


@inline
def for_final_plan(iterations: float, n_new: int, is_whole_day: bool) -> float:
    """The effort for a plan that is driven as it is. One of several in a day gets half."""
    total = _FINAL_PLAN if is_whole_day else _FINAL_PLAN / 2
    return iterations * min(n_new, max(total / max(n_new, 1), _LEAST_FINAL_PLAN))


@inline
def temperature(effort: float, leaves_whole: bool = False, assigns_lockers: bool = False) -> float:
    """In typical legs. ``leaves_whole`` says that all of the plan's trips leave at once."""
    hotter = _HOTTER_FOR_LOCKERS if assigns_lockers else _HOTTER_FOR_TRIPS if leaves_whole else 1
    factor = hotter if effort >= _LONG_SEARCH else 1
    cooler = min(max(effort, 1) / _FULL_TEMPERATURE_FROM, 1) ** 0.5
    return float(factor * FULL_TEMPERATURE * cooler)
