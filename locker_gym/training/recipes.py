"""Training recipes: TOML files that say what to train, on what, and for how long."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from locker_gym.agents.policy.network import Architecture
from locker_gym.errors import InputError, did_you_mean
from locker_gym.files import PathLike, bundled
from locker_gym.limits import check_choice, check_field, checked_flag, checked_number
from locker_gym.scenarios.tables.opening import read_toml

FORMAT = 1
METHODS = ("imitation", "gradient", "ppo")
_NEW_MAPS = ("new_city", "new_village", "straight_lines", "new_waves", "new_instances")
_FRACTIONS = ("learning_rate", "final_learning_rate", "entropy", "gae_lambda", "value_weight")
POLICIES = ("attention", "dispatch", "offers")
Table = TypeVar("Table")


@dataclass(frozen=True)
class Stage:
    """A ``[[stage]]`` of a recipe: a stretch of training by one method.

    Attributes:
        method: ``imitation``, ``gradient`` or ``ppo``. The dispatch network learns prices for waves
            by the first alone, and departures by the other two.
        steps: with a larger budget, the last stage goes on at its final rate.
        learning_rate: it falls in a straight line to ``final_learning_rate``.
        epochs: the passes over a round.
        batch: the decisions in an update.
        temperature: in imitation, stops whose labels differ by about this many typical legs share
            the target.
        repeats: how often ``gradient`` plays each day.
        entropy: the weight of that bonus. ``gae_lambda`` and ``value_weight`` are PPO's too.
        optimizer: ``muon``, which leaves all but the hidden matrices to Adam, or ``adam``, which
            is the default for ``ppo``.
    """

    method: str
    steps: int
    learning_rate: float = 1e-3
    final_learning_rate: float = 1e-4
    epochs: int = 2
    batch: int = 256
    temperature: float = 0.2
    repeats: int = 8
    entropy: float = 0.0
    optimizer: str | None = None
    gae_lambda: float = 0.95
    value_weight: float = 0.05

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        for name, least in {"steps": 1, "epochs": 1, "batch": 2, "repeats": 2}.items():
            check_field(self, name, whole=True, least=least)
        for name in _FRACTIONS:
            check_field(self, name, most=1)
        check_field(self, "temperature", least=0.001)
        if self.optimizer is not None:
            check_choice("optimizer", self.optimizer, ("adam", "muon"))

    @property
    def uses_muon(self) -> bool:
        return self.optimizer == "muon" if self.optimizer else self.method != "ppo"


@dataclass(frozen=True)
class Variant:
    """A ``[[variant]]`` of a recipe: other days to train on, so that the policy generalises.

    Attributes:
        episodes: how many it plays in a round.
        new_city: play them in a newly generated city. ``new_village``, ``straight_lines``,
            ``new_waves`` and ``new_instances`` (of routing with lockers) are the other kinds of
            map. Except in waves, known customers then replace any order slots.
        settings: arguments of the environment, and these. ``map_scale`` multiplies a new map's
            lengths. ``most_demand`` and ``most_locker_capacity`` draw each from 1 up to that
            number. ``loads`` sets the capacity so that all parcels fill that many vans.
            ``window_min`` gives a time window of that length to ``window_share`` of the customers.
            New instances take ``several_vans``, and ``window`` in their own units.
        ranges: settings that each round draws, as in ``{ customers = [10, 50] }``. They are spread
            evenly on a logarithmic scale, unless a range starts at 0.
        first_stage: the stage in which it joins.
        turns: how many it takes in each cycle through the variants.
    """

    episodes: int
    new_city: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    straight_lines: bool = False
    ranges: dict[str, list[float]] = field(default_factory=dict)
    new_village: bool = False
    first_stage: int = 1
    turns: int = 1
    new_waves: bool = False
    new_instances: bool = False

    def __post_init__(self) -> None:
        check_field(self, "episodes", whole=True, least=1, most=4096)
        check_field(self, "first_stage", whole=True, least=1)
        check_field(self, "turns", whole=True, least=1, most=100)
        if sum(checked_flag(name, getattr(self, name)) for name in _NEW_MAPS) > 1:
            raise InputError(f"a variant can have only one of {', '.join(_NEW_MAPS)}.")
        if not isinstance(self.settings, dict):
            raise InputError("settings must be a table, such as { customers = 50 }.")
        if not isinstance(self.ranges, dict):
            raise InputError("ranges must be a table, such as { customers = [10, 50] }.")
        for name, ends in self.ranges.items():
            if not isinstance(ends, list) or len(ends) != 2:
                raise InputError(f"the range of {name} must be [least, most], not {ends!r}.")
            checked_number(
                f"The most {name}", ends[1], least=checked_number(f"The least {name}", ends[0])
            )

    @property
    def has_new_map(self) -> bool:
        return any(getattr(self, name) for name in _NEW_MAPS)


@dataclass(frozen=True)
class Recipe:
    """The keys of a recipe's file, which also has ``format = 1``.

    Attributes:
        stage: one or more tables, which run in order.
        variant: any number of tables. MaskablePPO takes none.
        network: a table of ``width`` (64), ``layers`` (5) and ``heads`` (4). The dispatch network
            uses only the first.
        init: the weights to start from: ``learned``, a name of shipped weights, or a path.
        episodes: a round plays this many, or a quarter as many same-day ones stop by stop. For
            MaskablePPO it is the number of environments.
        variants_per_round: each round also plays this many of the variants, in turn.
        validation_episodes: large problems get fewer, down to 4.
        validate_every: the steps between two validations.
        added_layers: an attention network from ``init`` gains this many.
        policy: ``attention``, ``dispatch`` or ``offers``.
        reads_rules: an attention network gains inputs for chosen parcels, windows and jams. It
            does so anyway if the scenario has any of those.
    """

    stage: tuple[Stage, ...]
    variant: tuple[Variant, ...] = ()
    network: Architecture = field(default_factory=Architecture)
    init: str | None = None
    episodes: int = 128
    variants_per_round: int = 2
    validation_episodes: int = 64
    validate_every: int = 20_000
    added_layers: int = 0
    policy: str = "attention"
    reads_rules: bool = False

    def __post_init__(self) -> None:
        if not self.stage:
            raise InputError("a recipe needs at least one [[stage]].")
        check_choice("policy", self.policy, POLICIES)
        checked_flag("reads_rules", self.reads_rules)
        has_ppo = any(stage.method == "ppo" for stage in self.stage)
        if self.variant and has_ppo and self.policy == "attention":
            raise InputError("ppo trains on one environment, so it takes no [[variant]].")
        if not isinstance(self.init, str | None):
            raise InputError("init must be text: 'learned', or the path of weights.")
        check_field(self, "episodes", whole=True, least=1, most=4096)
        check_field(self, "added_layers", whole=True, least=0, most=16)
        if self.added_layers and self.init is None:
            raise InputError("added_layers deepens the weights of init, but there is no init.")
        for name in ("variants_per_round", "validation_episodes", "validate_every"):
            check_field(self, name, whole=True, least=1)

    @property
    def steps(self) -> int:
        return sum(stage.steps for stage in self.stage)

    def stage_at(self, steps: int) -> tuple[int, float]:
        """The stage's index, and its learning rate. The last stage runs on past its end."""
        index = 0
        while index + 1 < len(self.stage) and steps >= self.stage[index].steps:
            index, steps = index + 1, steps - self.stage[index].steps
        stage = self.stage[index]
        done = min(steps / stage.steps, 1.0)
        return index, stage.learning_rate + done * (stage.final_learning_rate - stage.learning_rate)


def load_recipe(source: PathLike, tasks: Sequence[str] = ()) -> Recipe:
    """A recipe by its file, or a shipped one by its name: that of the first task that has one."""
    shipped = {_name_of(path): path for path in sorted(bundled("train").glob("*/*.toml"))}
    names = [f"{source}-{task}" for task in tasks]
    path = next((shipped[name] for name in (*names, str(source)) if name in shipped), Path(source))
    if path.parent.name == "train" and not path.exists():
        path = shipped.get(path.stem, path)  # releases up to 0.3.0 had train/NAME.toml
    if not path.is_file():
        raise InputError(
            f"No recipe '{source}'.{did_you_mean(str(source), shipped)} "
            f"Give a .toml file, or one of {', '.join(shipped)}."
        )
    tables, _ = read_toml(path)
    try:
        return recipe_from(tables)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error


def _name_of(path: Path) -> str:
    """``train/waves/quick.toml`` is called ``quick-waves``, and ``train/stops/`` adds no ending."""
    is_whole_name = path.parent.name == "stops" or "-" in path.stem
    return path.stem if is_whole_name else f"{path.stem}-{path.parent.name}"


def recipe_from(tables: dict[str, Any]) -> Recipe:
    values = dict(tables)
    version = values.pop("format", FORMAT)
    if version != FORMAT:
        raise InputError(f"it has format {version!r}, and this release reads format {FORMAT}.")
    for name, kind in (("stage", Stage), ("variant", Variant)):
        rows = values.get(name, [])
        if not isinstance(rows, list | tuple):
            raise InputError(f"write each {name} under [[{name}]], with double brackets.")
        values[name] = tuple(
            _build(kind, row, f"[[{name}]] number {number}: ") for number, row in enumerate(rows, 1)
        )
    values["network"] = _build(Architecture, values.get("network", {}), "[network]: ")
    return _build(Recipe, values, "")


def _build(kind: type[Table], values: Any, where: str) -> Table:
    fields = {one.name: one for one in dataclasses.fields(kind)}  # type: ignore[arg-type]
    if not isinstance(values, dict):
        raise InputError(f"{where}it must be a table.")
    for key in values:
        if key not in fields:
            raise InputError(f"{where}unknown key '{key}'.{did_you_mean(key, fields)}")
    for key, one in fields.items():
        if key not in values and one.default is one.default_factory is dataclasses.MISSING:
            raise InputError(f"{where}'{key}' is missing.")
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(f"{where}{error}") from error
