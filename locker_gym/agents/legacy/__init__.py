"""What only weights that play same-day delivery stop by stop still need.

``learned-same-day`` is one of them. They can still guide a search, and be trained on by imitation.
"""
