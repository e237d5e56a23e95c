"""The defaults that the commands and the functions share. Reading them imports nothing heavy."""

BENCH_AGENTS = ("random", "nearest", "rollout")
SAME_DAY_REFERENCE = "replan"  # it joins the default agents where there are orders
# With a van for every order and hard windows, Rollout is too slow, and the others are late.
WAVES_AGENTS = ("replan(wait=False)", "replan")
OFFERS_REFERENCE = "offer-flat"
OFFERS_AGENTS = ("offer-none", OFFERS_REFERENCE, "offer-priced")
BENCH_DAYS = 100
STUDY_DAYS = 100
SITE_DAYS = 50
SWEEP_DAYS = 30
ON_TIME = 0.95
CHOOSING_DAYS = 24
CHOOSING_DAYS_OVER_DAYS = 84  # twelve weeks, since each further locker must show its gain
TURNED_AWAY = 0.02  # of the parcels that were accepted for a locker
PEAK = 1.6  # times the usual orders; assumed
# These three are assumed too. The report says so, and shows the kilometres that they multiply.
VAN_CO2 = 0.25  # kg a km, for a diesel van
CAR_CO2 = 0.17  # kg a km
CAR_SHARE = 0.2  # of customers' trips to a locker, which are short
FEW_CANDIDATES = 6  # up to here, siting tries every subset
FIXED_STOPS_ENV = "LockerGym/City-v0"
SAME_DAY_ENV = "LockerGym/SameDay-v0"
