import queue
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import Pipe
from types import SimpleNamespace

import pytest

from tests.support.console import Page
from tests.support.runs import settings_for
from twin.console import link, server
from twin.console.hub import Hub


def test_the_server_outlives_its_answer_to_the_last_command(monkeypatch):
    sent, send = threading.Event(), server._Handler._send

    def slowly(*arguments):
        time.sleep(0.2)
        send(*arguments)
        sent.set()

    monkeypatch.setattr(server._Handler, "_send", slowly)
    monkeypatch.setattr(server, "_PARTING_SECONDS", 60)
    monkeypatch.setattr(Hub, "draw_twin", lambda *_: None)
    loop, theirs = Pipe()
    values, setup = (
        {"console": {"host": "127.0.0.1", "port": 0}},
        {"channels": ["C3"], "sfreq": 250},
    )
    with ThreadPoolExecutor() as threads, theirs:
        serving = threads.submit(server.serve, theirs, values, setup)
        answer = threads.submit(Page(loop.recv()["operator"]).command, "close")
        assert loop.recv() == ("close", None)
        loop.close()
        with pytest.raises(EOFError):
            serving.result()
        assert sent.is_set() and answer.result() == 200


def test_a_server_that_falls_behind_misses_no_step(monkeypatch):
    caught_up, heard = threading.Event(), queue.Queue()
    worker = SimpleNamespace(
        greeting=dict, send=lambda news: caught_up.wait() and heard.put(news), close=lambda: None
    )
    monkeypatch.setattr(link, "Worker", lambda *_: worker)
    line = link.Link(settings_for("pick_place"), {})
    for number in range(200):
        line.publish({"state": number})
    assert line.is_behind
    caught_up.set()
    assert [heard.get(timeout=60)["state"] for _ in range(200)] == list(range(200))
    line.close()
