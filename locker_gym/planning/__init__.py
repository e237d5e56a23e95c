"""The one route search, behind every planning agent and the teacher. Nothing here is public.

Read it in this order:

- ``routing``: the problem, which is what is known of the rest of the day, at fixed travel times.
- ``plan``: a solution, with the times and the slack of its visits.
- ``insertion``: the price of putting a parcel into a plan.
- ``ruin`` and ``recreate``: taking parcels out, and putting them back.
- ``annealing``: which of the results to accept.

``joint`` and ``first_stops`` answer two further questions with these, and ``planner`` offers it all
to Python. ``dispatcher`` and ``driver`` carry a same-day plan through the day, and ``scarce_vans``
and ``spare_vans`` choose trips on sampled ``futures``. Real costs always come from the rules.
"""
