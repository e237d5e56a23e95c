"""The planner for same-day delivery, behind ``replan``, ``anticipate`` and ``hindsight``.

It is a ruin-and-recreate search over every vehicle's trips, at fixed travel times and with a miss
as its expected cost. Real costs always come from the rules. Nothing here is public.
"""
