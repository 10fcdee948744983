"""An engineer's first hour with `chipwatt serve`, from the command line."""

import json
import socket
import subprocess
from contextlib import closing

import pytest

from edge_agent.simulator.recording import record
from models.files.export import trace_csv
from models.shop import Setting
from service.service import Service
from tests.support.servers import chipwatt_process, free_port, require, wait_until
from tests.support.shop import serving, shop_config

MODEL = ("--machine", "vf3", "--tool", "em16", "--material", "en24t")


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "chipwatt.toml"
    path.write_text('data_dir = "data"\nembedded_broker_port = 0\n[http]\nport = 0\n')
    return path


@pytest.fixture
def signed_in(api, monkeypatch):
    monkeypatch.setenv("CHIPWATT_URL", api.url)
    monkeypatch.setenv("CHIPWATT_TOKEN", api.token)


def test_only_the_first_run_prints_a_token_and_sigterm_stops_cleanly(tmp_path, config, chipwatt):
    def lines():
        return [json.loads(line) for line in serve.log.splitlines() if line.startswith("{")]

    with chipwatt_process("serve", "--config", config, "--json", log=tmp_path / "log") as serve:
        (first,) = wait_until(lines, 60)
        assert chipwatt("examples", tmp_path / "examples").status == 0
        loaded = chipwatt(
            "load",
            tmp_path / "examples" / "shop.toml",
            "--url",
            first["url"],
            "--token",
            first["token"],
            "--json",
        )
        assert "jobs/plate" in loaded.json["loaded"]
        assert serve.stop() == 0
        serve.start()
        assert wait_until(lambda: lines()[1:], 60)[0]["token"] is None


def test_a_port_that_is_taken_is_named(config, chipwatt, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setenv("CHIPWATT_HTTP__PORT", str(taken.getsockname()[1]))
        outcome = chipwatt("serve", "--config", config)
        assert outcome.status == 2
        assert f"127.0.0.1:{taken.getsockname()[1]}" in outcome.err


def test_tokens_are_made_listed_and_revoked_without_the_service(config, chipwatt):
    assert chipwatt("token", "create", "mes", "--role", "operator", "--config", config).out.startswith("cw_")
    assert chipwatt("token", "create", "two words", "--config", config).status == 2
    assert chipwatt("token", "revoke", "mes", "--config", config).status == 0
    (token,) = chipwatt("token", "list", "--config", config, "--json").json["tokens"]
    assert (token["role"], bool(token["revoked_ns"]), "token" in token) == ("operator", True, False)


@pytest.mark.usefixtures("signed_in")
def test_cuts_and_traces_go_in_and_come_out_for_the_offline_commands(tmp_path, examples, chipwatt):
    some = tmp_path / "some.csv"
    some.write_text("\n".join((examples / "en24t-trials.csv").read_text().splitlines()[:7]))
    assert chipwatt("import", "cuts", some, *MODEL, "--json").json["version"]["version"] == 2
    assert chipwatt("export", "cuts", *MODEL, "--out", tmp_path / "cuts.csv", "--json").json["rows"] == 30
    assert (
        chipwatt("fit", tmp_path / "cuts.csv", "--out", tmp_path / "model.json", "--json").json["cuts"] == 30
    )

    trace = record([Setting(spindle_rpm=4000, feed_mm_min=1115, width_of_cut_mm=4)])
    (tmp_path / "in.csv").write_bytes(
        b"".join(trace_csv([(trace.time_ns + 1_780_000_000 * 10**9, trace.power_kw)]))
    )
    assert chipwatt("import", "trace", tmp_path / "in.csv", "--machine", "vf3", "--json").json["cuts"] == 2
    assert (
        chipwatt(
            "export", "trace", "--machine", "vf3", "--start", "2026-05-27", "--out", tmp_path / "out.csv"
        ).status
        == 0
    )
    assert len(chipwatt("segment", tmp_path / "out.csv", "--json").json["cuts"]) == 2


@pytest.mark.usefixtures("signed_in")
@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("stock_mm", "stok_mm", "write stock_mm"),
        ('tool = "em16"', 'tool = "em61"', "tools/em61"),
        ("plate-holes.csv", "missing.csv", "missing.csv: cannot be read"),
        ('id = "shaft"', 'id = "jaw"', "two jobs have the id jaw"),
        ("diameter_mm = 16", "diameter_mm = 16\ndiameter_in = 0.625", "not both"),
    ],
)
def test_a_faulty_shop_file_names_the_fault(tmp_path, chipwatt, right, wrong, message):
    chipwatt("examples", tmp_path / "examples")
    path = tmp_path / "examples" / "shop.toml"
    path.write_text(path.read_text().replace(right, wrong))
    outcome = chipwatt("load", path)
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.usefixtures("signed_in")
def test_a_proxy_is_not_used_to_reach_this_computer(chipwatt, examples, monkeypatch):
    for name in ("NO_PROXY", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    assert chipwatt("load", examples / "shop.toml").status == 0


def test_a_service_with_its_own_certificate_is_reached_once_that_is_trusted(
    tmp_path, chipwatt, examples, monkeypatch
):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=shop -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([require("openssl"), *request.split(), "-out", cert, "-keyout", key], check=True)
    config = shop_config(tmp_path, http={"port": 0, "cert_file": cert, "key_file": key})
    with closing(Service(config)) as service, serving(service) as api:
        load = ("load", examples / "shop.toml", "--url", api.url, "--token", api.token)
        assert api.url.startswith("https://")
        assert "SSL_CERT_FILE" in chipwatt(*load).err
        monkeypatch.setenv("SSL_CERT_FILE", str(cert))
        assert chipwatt(*load).status == 0


def test_a_service_that_is_not_there_is_a_message(chipwatt, examples):
    outcome = chipwatt(
        "load", examples / "shop.toml", "--url", f"http://127.0.0.1:{free_port()}", "--token", "x"
    )
    assert (outcome.status, "--url" in outcome.err) == (2, True)
