"""The other end of tests/wine/bridge/pybullet.py. Prints its port, and serves until killed."""

import os
import socket
import socketserver
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path, PureWindowsPath

from twin.bullet import pybullet

KEY = os.environ["BRIDGE_KEY"].encode()


def outside(value):
    """A path as Linux knows it."""
    if not (isinstance(value, str) and (path := PureWindowsPath(value)).drive):
        return value
    return str(Path(os.environ["WINEPREFIX"], "dosdevices", path.drive.lower(), *path.parts[1:]))


class Handler(socketserver.BaseRequestHandler):
    def handle(self):
        if self.request.recv(len(KEY), socket.MSG_WAITALL) != KEY:
            return
        self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        inside = Connection(os.dup(self.request.fileno()))
        inside.send({name: each for name, each in vars(pybullet).items() if isinstance(each, int)})
        with suppress(EOFError, ConnectionError):
            while True:
                name, arguments, options = inside.recv()
                try:
                    inside.send(
                        (True, getattr(pybullet, name)(*map(outside, arguments), **options))
                    )
                except pybullet.error as error:
                    inside.send((False, str(error)))


with socketserver.ForkingTCPServer(("127.0.0.1", 0), Handler) as server:
    print(server.server_address[1], flush=True)
    server.serve_forever()
