"""The decision process: problem, state, rules and costs."""
