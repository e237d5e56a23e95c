"""Every way to name an agent."""

import sys

import pytest

from locker_gym.agents import NearestNeighbor, Random, Rollout, make_agent
from locker_gym.errors import InputError

MODULE = """
from locker_gym.agents import Rollout

ready = Rollout(samples=5)
number = 3

def make(samples=3):
    return Rollout(samples)

def broken():
    raise OSError("no weights")
"""


@pytest.fixture
def own_module(tmp_path, monkeypatch):
    (tmp_path / "own_agents.py").write_text(MODULE)
    (tmp_path / "unimportable.py").write_text("import no_such_library")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("own_agents", None)


def test_names_take_literals_and_other_agents_as_arguments():
    assert type(make_agent("random")) is Random
    assert type(make_agent(" nearest ")) is NearestNeighbor
    agent = make_agent("rollout(32, base=rollout(samples=0, base=random))")
    assert (agent.samples, agent.base.samples, type(agent.base.base)) == (32, 0, Random)


def test_an_object_is_kept_and_a_class_or_function_is_called():
    agent = Rollout()
    assert make_agent(agent) is agent
    assert make_agent(lambda: agent) is agent
    assert type(make_agent(Random)) is Random


def test_a_factory_comes_from_the_working_directory(own_module):
    specs = "own_agents:make", "own_agents.py:make(samples=4)", "own_agents:ready"
    assert [make_agent(spec).samples for spec in specs] == [3, 4, 5]


def test_a_folder_does_not_hide_a_built_in_name(own_module, tmp_path):
    (tmp_path / "rollout").mkdir()
    assert type(make_agent("rollout")) is Rollout


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("rolout", "Did you mean 'rollout'"),
        ("runs/absent", "Unknown agent 'runs/absent'"),
        ("rollout(sample=3)", "It takes samples, base"),
        ("rollout(samples=-1)", "samples must be"),
        ("rollout(samples=len('ab'))", "Cannot read the arguments"),
        ("own_agents.py", "module:factory"),
        ("own_agents:mak", "Did you mean 'make'"),
        ("own_agents:number", "is not an agent"),
        ("own_agents:broken", "OSError: no weights"),
        ("unimportable:make", "no_such_library"),
        (None, "is not an agent"),
    ],
)
def test_a_mistake_is_named(own_module, spec, message):
    with pytest.raises(InputError, match=message):
        make_agent(spec)
