"""Learning to load and to wait from the teacher's labels."""

import torch
from torch import Tensor

from locker_gym.agents.policy.network import MASKED, dispatch_choices
from locker_gym.agents.policy.tokens import Tokens

_WORST_SAVING = 3.0
_LOAD_WEIGHT = 0.3  # a parcel is asked about again after each other one is loaded


def split_labels(logits: Tensor, tokens: Tokens, labels: Tensor) -> tuple[Tensor, Tensor]:
    """Which labels are the regrets of stops to drive to, and each decision's loss on the others.

    Loading a parcel, and waiting, are yes-or-no questions. An answer is weighted by what a yes
    saves, so the best score is positive just where a yes saves on average.
    """
    loads, may_wait = dispatch_choices(tokens)
    is_known, labels = tokens.legal & ~labels.isnan(), labels.nan_to_num()
    stops = is_known & ~loads & ~may_wait
    best_load = logits.masked_fill(~loads, MASKED).amax(1, keepdim=True)
    scores = logits.where(loads, logits - best_load)
    weights = labels.abs().clamp(max=_WORST_SAVING) * (is_known & ~stops)
    weights = weights.where(~loads, _LOAD_WEIGHT * weights)
    return stops, (weights * torch.nn.functional.softplus(-labels.sign() * scores)).sum(1)
