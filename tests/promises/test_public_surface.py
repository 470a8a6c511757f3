"""A program written against a release keeps working in every later one."""

import json
from pathlib import Path

import jsonschema

from tests.promises.surface import ROOT, surface
from turnout.contracts.reference import documents

RELEASED = set((Path(__file__).parent / "surface.txt").read_text().splitlines())


def test_no_public_name_is_taken_away():
    assert RELEASED - set(surface()) == set()


def test_each_new_public_name_is_recorded():
    assert set(surface()) - RELEASED == set(), "see tests/promises/surface.py"


def test_the_schemas_and_the_asyncapi_document_are_those_of_the_models():
    for path, text in documents().items():
        stored = (ROOT / "docs/reference" / path).read_text()
        assert stored == text, "run: python -m turnout.contracts.reference docs/reference"


def test_the_asyncapi_schemas_are_draft_07():
    text = documents()["asyncapi.json"]
    assert "prefixItems" not in text
    for schema in json.loads(text)["components"]["schemas"].values():
        jsonschema.Draft7Validator.check_schema(schema)
