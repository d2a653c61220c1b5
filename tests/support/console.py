"""A stand-in for the console's pages, over plain HTTP."""

import http.client
import json
import threading
import time
from contextlib import closing, suppress
from urllib.parse import urlsplit


class Page:
    def __init__(self, address):
        self.address, self.news, self.beating = urlsplit(address), {}, True

    def request(self, method, path, value=None, query=None, **headers):
        with closing(http.client.HTTPConnection(self.address.netloc, timeout=60)) as connection:
            query = self.address.query if query is None else query
            body = json.dumps(value) if method == "POST" else None
            connection.request(method, f"{path}?{query}", body, headers)
            response = connection.getresponse()
            return response.status, response.read()

    def command(self, verb, value=None, **more):
        return self.request("POST", f"/command/{verb}", value, **more)[0]

    def open(self):
        threading.Thread(target=self._follow, daemon=True).start()
        return self

    def _follow(self):
        beat, connection = 0, http.client.HTTPConnection(self.address.netloc, timeout=60)
        with suppress(OSError, http.client.HTTPException), closing(connection):
            connection.request("GET", f"/events?{self.address.query}")
            for line in connection.getresponse():
                if line.startswith(b"data: "):
                    self.hear(json.loads(line[6:]))
                if self.beating and self.address.path == "/operator" and time.monotonic() > beat:
                    beat = time.monotonic() + 0.2
                    self.command("alive")

    def hear(self, news):
        self.news |= news

    def until(self, condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition(self.news):
            assert time.monotonic() < deadline, self.news.get("state")
            time.sleep(0.01)

    def reach(self, step):
        self.until(lambda news: news.get("state", {}).get("step") == step)
        return self.news["state"]

    def go(self, *steps):
        """Give each order, and wait for the step that it leads to: go("arm", "armed", ...)."""
        for order, step in zip(steps[::2], steps[1::2], strict=True):
            assert self.command(order) == 200
            self.reach(step)
