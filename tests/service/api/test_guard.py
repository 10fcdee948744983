import json

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.api.guard import MAX_JSON_BYTES, MAX_UPLOAD_BYTES, _nesting
from service.service import Service
from tests.support.shop import serving, shop_config

ORDER = {"machine": "vf3", "job": "jaw"}
# Routes that change nothing, though they take a body.
QUESTIONS = {"/api/v1/tradeoff", "/api/v1/assess", "/api/v1/turn"}


def routes(api):
    paths = api.get(f"{api.url}/openapi.json").json()["paths"]
    ids = dict.fromkeys(["id", "machine", "tool", "material", "version", "name"], 1)
    return [(method.upper(), path.format(**ids)) for path, methods in paths.items() for method in methods]


@pytest.mark.parametrize("authorization", ["", "Bearer", "Bearer cw_wrong", "Basic YTpi"])
def test_every_route_but_the_page_the_docs_and_health_needs_a_token(api, authorization):
    with httpx.Client(
        base_url=api.url, headers={"Authorization": authorization}, timeout=api.timeout, trust_env=False
    ) as stranger:
        answered = {path for method, path in routes(api) if stranger.request(method, path).status_code != 401}
        assert answered == {"/healthz"}
        assert stranger.get("/metrics").json()["error"]["code"] == "unauthorised"
        assert [stranger.get(path).status_code for path in ("/", "/docs", "/openapi.json")] == [200] * 3


def test_a_viewer_can_change_nothing(api, api_as):
    viewer = api_as("viewer")
    writes = [(method, path) for method, path in routes(api) if method != "GET" and path not in QUESTIONS]
    assert len(writes) > 20
    assert {viewer.request(method, api.url + path, json={}).status_code for method, path in writes} == {403}


def test_an_operator_approves_but_neither_sets_up_nor_skips_the_review(api_as):
    operator = api_as("operator")
    assert "engineer role" in operator.error(403, "DELETE", "/jobs/jaw")["message"]
    operator.error(403, "POST", "/tokens", json={"name": "mine", "role": "engineer"})
    operator.error(403, "POST", "/batches", json=ORDER | {"approve": True})
    batch = operator.ok("POST", "/batches", json=ORDER)
    assert operator.ok("POST", f"/batches/{batch['id']}/approve")["approved_by"] == "operator0"


def test_a_token_is_stored_hashed_and_stops_working_when_revoked(shop, api):
    secret = api.ok("POST", "/tokens", json={"name": "tablet", "role": "operator"})["token"]
    as_tablet = {"headers": {"Authorization": f"Bearer {secret}"}}
    assert api.ok("GET", "/me", **as_tablet)["role"] == "operator"
    assert not any(secret.encode() in path.read_bytes() for path in shop.config.data_dir.glob("records.db*"))
    api.ok("POST", "/tokens/tablet/revoke")
    api.error(401, "GET", "/me", **as_tablet)
    api.error(409, "POST", "/tokens", json={"name": "tablet", "role": "viewer"})


def test_bodies_past_the_limits_are_refused(api):
    api.error(413, "POST", "/batches", content=b" " * (MAX_JSON_BYTES + 1))
    api.error(413, "POST", "/batches", content=iter([b" " * MAX_JSON_BYTES, b" "]))  # with no stated length
    api.error(413, "POST", "/files?name=a.nc", content=b" " * (MAX_UPLOAD_BYTES + 1))
    assert api.ok("POST", "/files?name=a.nc", content=b"[" * 2 * MAX_JSON_BYTES)["name"] == "a.nc"
    assert "nested" in api.error(400, "POST", "/batches", content=b"[" * 100_000)["message"]


@pytest.mark.parametrize(
    "body",
    [
        b"{",
        b"\xff\xfe{",
        b'{"machine": "\\ud800"}',
        b'{"\\ud800": 1}',
        b'{"quantity": NaN}',
        b"1" * 9000,
        b"null",
    ],
    ids=["cut short", "not UTF-8", "half a character", "half a key", "NaN", "a long number", "null"],
)
def test_a_broken_body_gets_the_usual_error(api, body):
    response = api.post("/batches", content=body, headers={"Content-Type": "application/json"})
    assert response.status_code in (400, 422)
    assert set(response.json()["error"]) == {"code", "message", "fields", "conflict"}


def test_json_sent_as_a_form_names_the_missing_header(api):
    headers = {"Content-Type": "application/x-www-form-urlencoded"}  # what a bare `curl -d` sends
    assert (
        "Content-Type"
        in api.error(422, "POST", "/batches", content=json.dumps(ORDER), headers=headers)["message"]
    )


def test_one_clients_flood_is_refused_and_leaves_others_alone(tmp_path):
    with (
        Service(shop_config(tmp_path, http={"port": 0, "requests_per_s": 0.01})) as service,
        serving(service) as api,
    ):
        other = {"Authorization": f"Bearer {service.tokens.create('other', 'viewer', 'test').token}"}
        assert [api.get("/me").status_code for _ in range(3)] == [200, 429, 429]
        assert api.get("/me", headers=other).status_code == 200


def depth(value):
    children = value.values() if isinstance(value, dict) else value if isinstance(value, list) else None
    return 0 if children is None else 1 + max(map(depth, children), default=0)


TRICKY_TEXT = st.text('[]{}"\\a')


@given(st.recursive(TRICKY_TEXT, lambda inner: st.lists(inner) | st.dictionaries(TRICKY_TEXT, inner)))
def test_nesting_is_counted_outside_strings(value):
    assert _nesting(json.dumps(value).encode()) == depth(value)
