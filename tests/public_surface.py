# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything that a user's program, flowgraph or script may rely on, as lines of text.

After adding to it, write the record again:

    python -m tests.public_surface > tests/public_surface.txt

A line that goes or changes is a broken promise. New arguments go last, with a default.
"""

import argparse
import dataclasses
import importlib
import inspect
import sys
from pathlib import Path

import yaml
from gnuradio.zczseq import cli

ROOT = Path(__file__).parents[1]
MODULES = ["", ".analysis", ".design", ".families", ".sequences", ".recordings", ".simulation"]
MODULES += [".blocks", ".radio", ".plots", ".link", ".companion", ".network", ".sounding"]
# What GNU Radio calls on a block.
SCHEDULERS = {"forecast", "general_work", "start", "stop", "to_basic_block"}


def parameters(name, function):
    """A line for each parameter, with its position unless it is keyword-only."""
    yield name
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(listed):
        place = "*" if parameter.kind is parameter.KEYWORD_ONLY else position
        default = parameter.default
        shown = "" if default is parameter.empty else f"={getattr(default, '__name__', default)!r}"
        yield f"{name}({place}: {parameter.name}{shown})"


def members(name, kind):
    yield from parameters(name, kind.__init__) if inspect.isfunction(kind.__init__) else [name]
    if dataclasses.is_dataclass(kind):
        fields = (field.name for field in dataclasses.fields(kind))
        yield from (f"{name}.{field}" for field in fields if not field.startswith("_"))
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gnuradio.zczseq")]
    hidden = SCHEDULERS if ".blocks." in name else set()
    for member in {key for base in ours for key in vars(base) if not key.startswith("_")} - hidden:
        value = getattr(kind, member)
        label = f"{name}.{member}"
        yield from parameters(label, value) if inspect.isfunction(value) else [label]


def python_names():
    for suffix in MODULES:
        module = importlib.import_module(f"gnuradio.zczseq{suffix}")
        for name in module.__all__:
            value, label = getattr(module, name), f"python zczseq{suffix}.{name}"
            if inspect.isclass(value):
                yield from members(label, value)
            else:
                yield from parameters(label, value) if callable(value) else [label]


def grc_names():
    for path in ROOT.glob("grc/*.yml"):
        block = yaml.safe_load(path.read_text(encoding="utf-8"))
        label = f"grc {block['id']}"
        for parameter in block["parameters"]:
            yield f"{label} {parameter['id']}={parameter.get('default', '')}"
            yield from (f"{label} {parameter['id']}: {o}" for o in parameter.get("options", []))
        for side in "inputs", "outputs":
            yield from (
                f"{label} {side}: {port.get('id', 'stream')}" for port in block.get(side, [])
            )


def flags():
    for command in cli._COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"{cli.__name__}.{command}").add_arguments(parser)
        for action in parser._actions[1:]:
            yield from (
                f"command {command} {flag}" for flag in action.option_strings or [action.metavar]
            )


def lines():
    return sorted({*python_names(), *grc_names(), *flags()})


if __name__ == "__main__":
    sys.stdout.write("".join(f"{line}\n" for line in lines()))
