"""The console's server in its own process, with no loop behind it."""

import json
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from tests.support.console import Page
from twin import system
from twin.console.link import Link
from twin.errors import TwinError
from twin.settings.loading import load_settings

SETUP = {"channels": ["C3", "C4"], "sfreq": 250, "classes": ["left", "right"], "keys": False}


def serve(port=0):
    return closing(Link(load_settings({"scenario": "pick_place", "console.port": port}), SETUP))


def test_it_serves_pages_news_and_commands_and_keeps_its_port_to_itself():
    with serve() as link:
        page = Page(link.addresses["operator"]).open()
        status, html = page.request("GET", "/operator")
        assert status == 200 and b"EventSource" in html
        link.publish({"state": {"step": "µ"}})
        page.reach("µ")
        before = system.now()
        assert before < json.loads(page.request("GET", "/clock")[1]) < system.now()
        page.beating = False
        assert page.command("stop") == 200
        assert ("stop", "operator") in list(link.commands(60))
        with pytest.raises(TwinError, match="cannot listen"):
            serve(urlsplit(link.addresses["operator"]).port)
    assert not link.is_open
