"""Holds answers against docs/openapi.yaml, more strictly than a client should."""
import functools
import json
import operator
import re
import urllib.parse

import jsonschema
import yaml

from . import ROOT

# HTTP itself explains these, and OpenAPI has another place for the type.
_PLAIN_HEADERS = {"connection", "content-length", "content-type", "date"}

DOCUMENT = yaml.load((ROOT / "docs/openapi.yaml").read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def _strict(node):
    """With each reference replaced by what it names, and no object open to members that it does not list."""
    if isinstance(node, list):
        return [_strict(each) for each in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        return _strict(functools.reduce(operator.getitem, node["$ref"].split("/")[1:], DOCUMENT))
    closed = {"additionalProperties": False} if node.get("type") == "object" and "properties" in node else {}
    return {**closed, **{key: _strict(value) for key, value in node.items()}}


STRICT = _strict(DOCUMENT)


def check_value(value, schema):
    # The schemas of OpenAPI 3.0 are a dialect of that draft.
    faults = [f"{list(fault.path)}: {fault.message}" for fault in jsonschema.Draft4Validator(schema).iter_errors(value)]
    assert not faults, faults


def examples_in(node):
    """Each with its schema."""
    if isinstance(node, dict) and "example" in node:
        yield node["example"], node.get("schema", node)
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else []:
        yield from examples_in(child)


def check_answer(responses, answer, method="GET"):
    assert str(answer.status) in responses, f"the status is not documented: {answer}"
    documented = responses[str(answer.status)]

    headers = {name.lower(): header for name, header in documented.get("headers", {}).items()}
    sent = {name.lower(): value for name, value in answer.headers.items() if name.lower() not in _PLAIN_HEADERS}
    assert not (unknown := sent.keys() - headers.keys()), f"these headers are not documented: {unknown}"
    for name, header in headers.items():
        assert name in sent or not header.get("required"), f"the header {name} is missing"
    for name, value in sent.items():
        check_value(int(value) if value.isdigit() else value, headers[name]["schema"])

    kind = answer.headers["Content-Type"]
    assert "content" not in documented or kind in documented["content"], f"the type {kind} is not documented"
    if method == "HEAD" or "content" not in documented:
        assert not answer.body, "there should be no body"
    elif (schema := documented["content"][kind]["schema"]).get("format") == "binary":
        assert answer.body, "there should be a body"
    else:
        check_value(json.loads(answer.body) if kind == "application/json" else answer.body.decode(), schema)


class Operation:
    def __init__(self, path, item):
        assert item.keys() <= {"get", "servers"}, f"{path} has something that would go unchecked"
        self.path, self.name, self.responses = path, item["get"]["operationId"], item["get"]["responses"]
        self.parameters, self.takes_token = item["get"].get("parameters", []), "security" in item["get"]
        [server] = item.get("servers", STRICT["servers"])
        url = server["url"].format(**{name: variable["default"] for name, variable in server["variables"].items()})
        self.scheme, self.host = url.split("://")

    def target(self, **changes):
        """Made of the parameters' examples. A change to None leaves one out."""
        values = {"path": {}, "query": {}}
        for parameter in self.parameters:
            if (value := changes.get(parameter["name"], parameter["example"])) is not None:
                values[parameter["in"]][parameter["name"]] = value
        query = urllib.parse.urlencode(values["query"], quote_via=urllib.parse.quote)
        assert list(values["path"]) == re.findall(r"{(\w+)}", self.path)
        return self.path.format(**values["path"]) + (f"?{query}" if query else "")


OPERATIONS = {each.name: each for each in (Operation(*entry) for entry in STRICT["paths"].items())}


def documenting(status):
    """The names of the operations that are said to give it."""
    return {name for name, operation in OPERATIONS.items() if str(status) in operation.responses}
