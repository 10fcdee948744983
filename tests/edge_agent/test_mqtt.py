"""Where paho's own way of stopping falls short."""

import threading
from contextlib import closing

import pytest
from paho.mqtt.client import Client

from edge_agent.mqtt import connected
from service.ingest.link import BrokerLink
from tests.support.servers import Mosquitto


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("broker")) as broker:
        yield broker.config


def test_a_connection_leaves_no_socket_for_the_garbage_collector(broker):
    with connected(broker, "test", {"topic": print}) as connection:
        sockets = connection.socket(), connection._sockpairR, connection._sockpairW

    assert [each.fileno() for each in sockets] == [-1] * 3


def test_a_network_thread_that_ends_just_as_it_is_stopped(broker, monkeypatch):
    """paho looks at `_thread` twice, and the thread clears it on its way out."""
    loop_stop, threads = Client.loop_stop, []

    def lose_the_race(client):
        thread = client._thread or threading.Thread()
        threads.append(thread)
        if thread.is_alive():
            thread.join(30)
        client._thread = thread
        with monkeypatch.context() as patch:
            patch.setattr(Client, "_thread_terminate", property(fset=forget_the_thread), raising=False)
            return loop_stop(client)

    def forget_the_thread(client, _):
        client._thread = None

    monkeypatch.setattr(Client, "loop_stop", lose_the_race)
    with connected(broker, "agent", {"topic": print}), closing(BrokerLink("service")) as link:
        link.subscribe("topic", print)
        link.connect(broker)
        assert link.subscribed.wait(30)

    assert [thread.is_alive() for thread in threads] == [False, False]
