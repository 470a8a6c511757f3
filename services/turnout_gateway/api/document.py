"""Prints the OpenAPI document: `python -m turnout_gateway.api.document`."""

import json

from turnout_gateway.api.app import routes


def openapi_json() -> str:
    return json.dumps(routes().openapi(), indent=1)


if __name__ == "__main__":
    print(openapi_json())
