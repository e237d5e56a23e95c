"""Describing the command line, and telling whether a line written for the release still works."""

import typer

from locker_gym.cli import app


def describe_commands(command=None, line="locker-gym"):
    """For each command, its arguments by their place and its options by each of their flags."""
    command = command or typer.main.get_command(app)
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    own = {f"argument {place}": _describe(one) for place, one in enumerate(arguments, 1)}
    for option in command.params:
        if option not in arguments:
            own |= dict.fromkeys(option.opts + option.secondary_opts, _describe(option))
    found = {line: own}
    for name, inner in getattr(command, "commands", {}).items():
        found |= describe_commands(inner, f"{line} {name}")
    return found


def _describe(parameter):
    takes = "switch" if getattr(parameter, "is_flag", False) else "value"
    if parameter.param_type_name == "argument":
        takes = parameter.name
    elif parameter.multiple:
        takes = "repeated value"
    return [takes, "required" if parameter.required else f"default {parameter.default}"]


def breaks(old, new):
    """Why a line written for the command ``old`` could fail on ``new``. Empty if none could."""
    found = []
    for name, (takes, default) in old.items():
        if name not in new:
            found.append(f"{name} is gone")
        elif new[name][0] != takes or default not in ("required", new[name][1]):
            found.append(f"{name} was {old[name]} and is {new[name]}")
    added = [name for name in new if name not in old and new[name][1] == "required"]
    return found + [f"{name} is new and required" for name in added]
