"""A quick ruin-and-recreate planner. It teaches the policy, and polishes the policy's plans.

It works on a simplified model of the day, with fixed travel times and each locker's customers
settled in advance. Real costs always come from the rules.
"""
