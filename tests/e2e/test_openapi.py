"""docs/openapi.yaml against the daemon. Requests are made from the file's examples, so a new route is tried unasked."""
import base64
import contextlib
import http.client
import json
import pathlib

import pytest
import yaml

from harness import HOST, wait_for
from harness.daemon import Response, ask
from harness.dns_server import DnsServer
from harness.key_log import ON, checkpoint_of, is_halted, key_of, path_of
from harness.mail import new_key
from harness.openapi import DOCUMENT, OPERATIONS, STRICT, check_answer, check_value, documenting, examples_in
from harness.openpgp import Key
from harness.wks import hash_of

pytestmark = pytest.mark.own_store
ALICE, BUSY = "alice@example.com", "busy@example.com"
EVERYTHING = {"transparency": ON, "openpgp": {"hkp": True}}
OFFICIAL_SCHEMA = pathlib.Path("/usr/share/openapi-specification/schemas/v3.0/schema.yaml")

# For each of these statuses, a test below compares the operations that give it with those that are said to.
SWEPT = {200, 304, 429, 500, 503}
# The rest: an operation, its status, and what to change in the example. `host` and `token` stand for headers.
MISTAKES = [
    ("lookUpKey", 400, {"email_address": None}),
    ("lookUpKey", 400, {"selector": "-"}),
    ("lookUpKey", 400, {"case": "exact"}),
    ("lookUpKey", 404, {"selector": "other"}),
    ("lookUpKeyWithProof", 400, {"email_address": "alice"}),
    ("lookUpKeyWithProof", 404, {"email_address": "alice@unserved.example"}),
    ("listOwnChanges", 400, {"from": -1}),
    ("listOwnChanges", 403, {"token": "T" * 40}),
    ("getCheckpoint", 404, {"log": "0" * 66}),
    ("getTile", 404, {"index": "x001/000"}),
    ("getPartialTile", 404, {"level": 7}),
    ("getEntryBundle", 404, {"index": "999"}),
    ("getPartialEntryBundle", 404, {"width": 256}),
    ("getWkdKey", 404, {"hash": hash_of("nobody"), "l": None}),
    ("getWkdPolicy", 404, {"domain": "unserved.example"}),
    ("getWkdSubmissionAddress", 404, {"domain": "unserved.example"}),
    ("getWkdKeyDirectly", 404, {"host": "example.org"}),
    ("getWkdPolicyDirectly", 404, {"host": "unserved.example"}),
    ("getWkdSubmissionAddressDirectly", 404, {"host": "unserved.example"}),
    ("searchKeyServer", 400, {"search": None}),
    ("searchKeyServer", 404, {"search": "alice"}),
    ("searchKeyServer", 501, {"op": "vindex"}),
    ("isDomainServed", 400, {"domain": "a b"}),
    ("getMtaStsPolicy", 404, {"host": HOST}),
]
# These take another config.
TURNED_OFF = [("getPage", 404), ("isDomainServed", 404), ("getMtaStsPolicy", 404)]


class Caller:
    """Calls operations by name, and checks every answer against the file."""

    def __init__(self, dkad):
        self.dkad, self.token, self.log = dkad, "", path_of(key_of(dkad)).split("/")[-2]

    def connect(self, scheme):
        plain = scheme == "http"
        return http.client.HTTPConnection("127.0.0.1", self.dkad.metrics_port, 30) if plain else self.dkad.https()

    def __call__(self, name, method="GET", headers=(), host=None, token=None, **changes):
        operation = OPERATIONS[name]
        headers = {"Host": host or operation.host, **dict(headers)}
        if operation.takes_token:
            headers["Authorization"] = f"Bearer {token or self.token}"
        target = operation.target(**{"log": self.log, **changes})
        print(method, target)
        with contextlib.closing(self.connect(operation.scheme)) as connection:
            answer = ask(connection, target, method, headers)
        check_answer(operation.responses, answer, method)
        return answer

    def giving(self, status, **options):
        return {name for name in OPERATIONS if self(name, **options).status == status}


@pytest.fixture(scope="module")
def call(deploy):
    """Its daemon has all that the examples name, and an address with more than a page of history."""
    with contextlib.ExitStack() as stack:
        config = {**EVERYTHING, "limits": {"selectors_per_address": 1001}}
        dkad, key = deploy(stack, stack.enter_context(DnsServer()), config).start(), Key()
        dkad.import_keys(*({"email_address": BUSY, "selector": f"s{n}", "public_key": "QUFB"} for n in range(1001)))
        dkad.enrol(ALICE, new_key(), metadata={"anything": [1, {"at": None}]})
        dkad.enrol(ALICE, base64.b64encode(key.packet + key.user_id(ALICE)).decode(), selector="openpgp")
        checkpoint_of(dkad, 1003)
        caller = Caller(dkad)
        caller.token = dkad.token(ALICE)
        yield caller


def test_the_file_is_valid_openapi():
    if not OFFICIAL_SCHEMA.exists():
        pytest.skip("needs the package openapi-specification")
    check_value(DOCUMENT, yaml.safe_load(OFFICIAL_SCHEMA.read_bytes()))
    assert len(OPERATIONS) == len(DOCUMENT["paths"]), "two operations have one name"


def test_the_examples_fit_their_schemas():
    examples = list(examples_in(STRICT))
    assert len(examples) > len(OPERATIONS)
    for example, schema in examples:
        check_value(example, schema)


def test_the_file_leaves_room_for_new_members():
    assert "additionalProperties" not in json.dumps(DOCUMENT)


def test_every_documented_status_is_provoked():
    documented = {(name, int(status)) for name, operation in OPERATIONS.items() for status in operation.responses}
    assert {pair for pair in documented if pair[1] not in SWEPT} == {case[:2] for case in MISTAKES + TURNED_OFF}


def test_every_example_request_succeeds(call):
    assert call.giving(200) == call.giving(200, method="HEAD") == set(OPERATIONS)


def test_what_has_a_tag_is_not_sent_twice(call):
    assert call.giving(304, headers={"If-None-Match": "*"}) == documenting(304)
    for name in documenting(304):
        assert call(name, headers={"If-None-Match": call(name).headers["ETag"]}).status == 304


def test_parameters_are_required_or_not_as_documented(call):
    for name, operation in OPERATIONS.items():
        for parameter in operation.parameters:
            if parameter["in"] == "query":
                assert call(name, **{parameter["name"]: None}).status == (400 if parameter.get("required") else 200)


def test_the_answers_that_the_examples_do_not_draw(call):
    assert call("searchKeyServer", op="index").headers["Content-Type"] == "text/plain"
    assert call("lookUpKey", email_address=BUSY, selector="S1").json["verification_methods"] == []
    check_value(json.loads(call("lookUpKeyWithProof").json["record"]), STRICT["components"]["schemas"]["Record"])
    busy = {"email_address": BUSY, "token": call.dkad.token(BUSY)}
    rest = call("listOwnChanges", **busy, **{"from": call("listOwnChanges", **busy).json["next"]}).json
    assert len(rest["openings"]) == 1 and "next" not in rest


def test_mistakes(call):
    for name, status, changes in MISTAKES:
        assert call(name, **changes).status == status, (name, changes)


def test_what_any_path_can_give(call):
    requests = {
        400: ("/", "GET", {"Transfer-Encoding": "gzip"}),
        404: ("/nothing", "GET", {}),
        405: ("/pks/lookup", "POST", {}),
        431: ("/", "GET", {"Padding": "x" * 8192}),
        501: ("/", "GET", {"Transfer-Encoding": "gzip, chunked"}),
    }
    assert set(map(str, requests)) == set(STRICT["x-any-path"])
    for status, request in requests.items():
        answer = call.dkad.get(*request)
        check_answer(STRICT["x-any-path"], answer)
        assert answer.status == status and f"| {status} | `{answer.json['error']}` |" in DOCUMENT["info"]["description"]


def test_routes_that_are_turned_off(start):
    dkad = start(https={"page": False}, mta_sts={"mx": []})
    for name, operation in OPERATIONS.items():
        if operation.scheme == "https":
            answer = dkad.get(operation.target(), headers={"Host": operation.host})
            is_optional = DOCUMENT["paths"][operation.path]["get"]["tags"][0] in ("Key log", "OpenPGP")
            check_answer(STRICT["x-any-path"] if is_optional else operation.responses, answer)
            assert answer.status == 404 or not (is_optional or (name, 404) in TURNED_OFF), name


def test_a_client_over_its_allowance(start):
    call = Caller(start(**EVERYTHING, limits={"lookups_per_minute": 1}))
    for name in ("lookUpKey", "getCheckpoint"):
        assert any(call(name).status == 429 for _ in range(40))
    # An allowance grows back, so a request may get through in either round.
    assert call.giving(429) | call.giving(429) == documenting(429)


def test_a_halted_log_and_a_store_that_cannot_be_read(start):
    dkad = start(**EVERYTHING)
    call = Caller(dkad)
    dkad.import_keys({"email_address": BUSY, "public_key": "QUFB"})
    checkpoint_of(dkad, 1)
    dkad.warm_cache(BUSY)

    dkad.sql("ALTER TABLE records RENAME TO hidden")
    wait_for(lambda: call("checkReadiness").status == 503)
    assert call.giving(500) == documenting(500)
    assert "Age" in call("lookUpKey", email_address=BUSY, case=None).headers
    dkad.stop()
    dkad.sql("ALTER TABLE hidden RENAME TO records")

    (dkad.state / "log.checkpoint").unlink()
    dkad.start()
    wait_for(lambda: is_halted(dkad))
    # That one gave its 503 above.
    assert call.giving(503) | {"checkReadiness"} == documenting(503)


def test_the_checker_rejects_wrong_answers(call):
    right, responses = call("describeService"), OPERATIONS["describeService"].responses

    def altered(status=200, headers=(), **members):
        def without_none(items):
            return {name: value for name, value in items.items() if value is not None}

        body = json.dumps(without_none({**right.json, **members})).encode()
        return Response(status, without_none({**right.headers, **dict(headers)}), body)

    check_answer(responses, altered())
    for complaint, wrong in {
        "status is not documented": altered(418),
        "type text/html is not documented": altered(headers={"Content-Type": "text/html"}),
        "cache-control is missing": altered(headers={"Cache-Control": None}),
        "'public' is not one of": altered(headers={"Cache-Control": "public"}),
        "headers are not documented": altered(headers={"Set-Cookie": "a=b"}),
        "'contact' is a required": altered(contact=None),
        "is not of type 'boolean'": altered(require_dkim="no"),
        "'surprise' was unexpected": altered(surprise=1),
        "'nested' was unexpected": altered(limits={**right.json["limits"], "nested": 1}),
    }.items():
        with pytest.raises(AssertionError, match=complaint):
            check_answer(responses, wrong)
