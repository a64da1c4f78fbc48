"""The public names, signatures and flags, as lines of text."""

import inspect
from importlib import import_module

import click

from codedfit.cli._commands import codedfit


def _signature(path, function):
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if p.kind is p.KEYWORD_ONLY else place
        if p.kind is p.VAR_KEYWORD:
            yield f"{path}(**)"
        yield f"{path}({p.name}) {where} required"  # a call that must give it may go on giving it
        if p.default is not p.empty:
            yield f"{path}({p.name}) {where} {p.default!r}"


def _python(package):
    module = import_module(f"codedfit.{package}")
    for name in module.__all__:
        path, value = f"{package}.{name}", getattr(module, name)
        yield path
        if not inspect.isclass(value):
            yield from _signature(path, value)
        elif issubclass(value, Exception):
            yield from (f"{path} is {b.__name__}" for b in value.__mro__[1:-2])
        else:
            yield from _signature(path, value)
            for member, method in inspect.getmembers(value, inspect.isroutine):
                if member[0] != "_" and getattr(method, "__module__", "").startswith("codedfit"):
                    yield from _signature(f"{path}.{member}", method)


def _flags(path, command):
    yield path
    for parameter in command.params:
        for flag in parameter.opts:
            yield f"{path} {flag}"
            if isinstance(parameter.type, click.Choice):
                yield from (f"{path} {flag} {choice}" for choice in parameter.type.choices)
    for name, inner in getattr(command, "commands", {}).items():
        yield from _flags(f"{path} {name}", inner)


def surface():
    lines = [line for p in ("cli", "coding", "mpi_runner", "study", "train") for line in _python(p)]
    return lines + list(_flags("codedfit", codedfit))
