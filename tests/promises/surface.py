"""Lists every public name, one to a line.

python -m tests.promises.surface > tests/promises/surface.txt
"""

import inspect
import json
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import click
from prometheus_client.metrics import MetricWrapperBase

import turnout
from turnout import client, contracts
from turnout.contracts.base import Model
from turnout.contracts.topics import TOPICS
from turnout.observability import metrics
from turnout.railway import config, rows
from turnout.solver_process.parent import SolverLimits
from turnout.streaming.settings import KafkaSettings
from turnout_cli.main import main
from turnout_detector.shell.settings import DetectorSettings
from turnout_gateway import GatewaySettings

ROOT = Path(__file__).parents[2]


def exports():
    for module in (turnout, client):
        yield from (f"export {module.__name__}.{name}" for name in module.__all__)
    for name, method in inspect.getmembers(client.Client, inspect.isfunction):
        if name == "__init__" or not name.startswith("_"):
            for at, parameter in enumerate(inspect.signature(method).parameters.values()):
                place = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else at
                yield f"argument Client.{name} {place} {parameter.name}"


def flags(command=main, path="turnout"):
    yield f"command {path}"
    for at, parameter in enumerate(command.params):
        names = parameter.opts if isinstance(parameter, click.Option) else [f"argument {at + 1}"]
        yield from (f"flag {path} {name}" for name in names)
        if parameter.envvar:
            yield f"variable {parameter.envvar}"
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from flags(command.get_command(context, name), f"{path} {name}")


def variables():
    yield from ("variable TURNOUT_CACHE_DIR", "variable TURNOUT_LOG_LEVEL")
    for settings in (KafkaSettings, DetectorSettings, GatewaySettings, SolverLimits):
        yield from (f"variable TURNOUT_{name.upper()}" for name in settings.model_fields)


def routes():
    paths = json.loads((ROOT / "docs/reference/openapi.json").read_text())["paths"]
    for path, operations in paths.items():
        for method, operation in operations.items():
            names = ["", *(parameter["name"] for parameter in operation.get("parameters", []))]
            yield from (f"route {method.upper()} {path} {name}".strip() for name in names)


def fields():
    """A field that is optional says so, since making it required would be a break."""
    found = pkgutil.iter_modules(contracts.__path__, f"{contracts.__name__}.")
    for module in [config, rows, *(import_module(info.name) for info in found)]:
        for name, model in vars(module).items():
            is_model = inspect.isclass(model) and issubclass(model, Model)
            if is_model and model.__module__ == module.__name__ and re.fullmatch(r"[A-Z]\w+", name):
                for key, field in model.model_fields.items():
                    where = (
                        f"{module.__name__.removeprefix('turnout.')}.{name}.{field.alias or key}"
                    )
                    yield f"field {where}{'' if field.is_required() else '?'}"
                    for words in re.findall(r"Literal\[(.*?)\]", str(field.annotation)):
                        yield from (f"value {where} {word}" for word in words.split(", "))


def streams():
    yield from (f"topic {topic.name} {topic.event_type}" for topic in TOPICS)
    for metric in vars(metrics).values():
        if isinstance(metric, MetricWrapperBase):
            yield " ".join(["metric", metric._type, metric._name, *metric._labelnames])


def surface():
    return sorted({*exports(), *flags(), *variables(), *routes(), *fields(), *streams()})


if __name__ == "__main__":
    print(*surface(), sep="\n")
