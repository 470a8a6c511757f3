"""Writes the JSON Schemas and the AsyncAPI document.

python -m turnout.contracts.reference docs/reference
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from turnout.contracts import topics
from turnout.contracts.base import Model
from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem
from turnout.contracts.redirection import RedirectionPlan, RedirectionProblem
from turnout.contracts.rerouting import ReroutingPlan, ReroutingProblem
from turnout.contracts.timetable import TimetablePlan, TimetableProblem

EVENT_MODELS = tuple(
    dict.fromkeys(m for topic in topics.TOPICS for m in (topic.model, *topic.other_models))
)
FILE_MODELS: tuple[type[Model], ...] = (
    *(RedirectionProblem, RedirectionPlan, ReroutingProblem, ReroutingPlan),
    *(TimetableProblem, TimetablePlan, LocomotiveProblem, LocomotivePlan),
)

_HEADERS = {
    "content-type": "application/json",
    "ce_specversion": "1.0",
    "ce_id": "Derived from the content, so a repeated event has the same id.",
    "ce_source": "/turnout/SERVICE",
    "ce_type": "The message's name.",
    "ce_schemaversion": "The payload's schema_version.",
    "ce_time": "The railway's time of the event.",
    "ce_correlationid": "The id of the disruption that the event belongs to.",
    "ce_triggeredat": "On a request: when the event behind it was sent, in Unix milliseconds.",
}


def documents() -> dict[str, str]:
    """Each document's text, by its path."""
    content = {"asyncapi.json": _asyncapi()}
    for model in (*EVENT_MODELS, *FILE_MODELS):
        dialect = {"$schema": GenerateJsonSchema.schema_dialect}
        content[f"schemas/{_dashed(model)}.json"] = dialect | model.model_json_schema()
    return {path: json.dumps(data, indent=1) + "\n" for path, data in content.items()}


def _dashed(model: type[Model]) -> str:
    return re.sub(r"\B([A-Z])", r"-\1", model.__name__).lower()


def _asyncapi() -> dict[str, Any]:
    _, schemas = models_json_schema(
        [(model, "validation") for model in EVENT_MODELS],
        ref_template="#/components/schemas/{model}",
    )
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Turnout",
            "version": "1",
            "description": "Feed events in; disruptions and checked recovery plans out.",
        },
        "defaultContentType": "application/json",
        "channels": {topic.name: _channel(topic) for topic in topics.TOPICS},
        "operations": {
            f"{action}.{topic.name}": {
                "action": action,
                "channel": {"$ref": f"#/channels/{topic.name}"},
            }
            for topic in topics.TOPICS
            for action in _actions(topic)
        },
        "components": {
            "messages": {
                model.__name__: _message(topic, model)
                for topic in topics.TOPICS
                for model in (topic.model, *topic.other_models)
            },
            "messageTraits": {"CloudEvents": {"headers": _headers()}},
            "schemas": {name: _draft_07(schema) for name, schema in schemas["$defs"].items()},
        },
    }


def _actions(topic: topics.Topic) -> tuple[str, ...]:
    if topic in (*topics.FEEDS, topics.DECISIONS):
        return ("receive",)
    return ("send", "receive") if topic in topics.SOLVE_REQUESTS.values() else ("send",)


def _channel(topic: topics.Topic) -> dict[str, Any]:
    names = [model.__name__ for model in (topic.model, *topic.other_models)]
    for_ever = topic.retention_days < 0
    configuration = {
        "cleanup.policy": ["compact", "delete"] if topic.compacted else ["delete"],
        "retention.ms": -1 if for_ever else topic.retention_days * 86_400_000,
    }
    return {
        "address": topic.name,
        "description": f"{topic.summary} Turnout keys its messages by `{topic.key}`.",
        "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in names},
        "bindings": {
            "kafka": {"partitions": topic.partitions, "topicConfiguration": configuration}
        },
    }


def _message(topic: topics.Topic, model: type[Model]) -> dict[str, Any]:
    return {
        "name": topic.event_type if model is topic.model else f"turnout.{_dashed(model)}",
        "payload": {"$ref": f"#/components/schemas/{model.__name__}"},
        "traits": [{"$ref": "#/components/messageTraits/CloudEvents"}],
    }


def _headers() -> dict[str, Any]:
    return {
        "type": "object",
        "description": "CloudEvents 1.0 in binary mode. Turnout sends them and requires none.",
        "properties": {n: {"type": "string", "description": text} for n, text in _HEADERS.items()},
    }


def _draft_07(schema: Any) -> Any:
    """AsyncAPI extends draft 07 of JSON Schema, and pydantic writes draft 2020-12."""
    if isinstance(schema, list):
        return [_draft_07(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    older = {key: _draft_07(value) for key, value in schema.items() if key != "discriminator"}
    if "prefixItems" in older:
        older["items"] = older.pop("prefixItems")
    if "$ref" in older and len(older) > 1:  # Draft 07 ignores whatever stands beside a $ref.
        older["allOf"] = [{"$ref": older.pop("$ref")}]
    return older


if __name__ == "__main__":
    for path, text in documents().items():
        file = Path(sys.argv[1], path)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text, encoding="utf-8")
