"""Stands in for PyBullet under Wine, by passing each call to the real one outside it.

All else in a run is then Windows' own: its Python, NumPy, files, sockets and processes.
"""

import os
import socket
from functools import partial
from multiprocessing.connection import Connection

_socket = socket.create_connection(("127.0.0.1", int(os.environ["BRIDGE_PORT"])))
_socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
_socket.sendall(os.environ["BRIDGE_KEY"].encode())
_outside = Connection(_socket.detach())
_constants = _outside.recv()


class error(Exception):
    pass


def _call(name, *arguments, **options):
    _outside.send((name, arguments, options))
    worked, answer = _outside.recv()
    if not worked:
        raise error(answer)
    return answer


def __getattr__(name):
    if name.startswith("_"):
        raise AttributeError(name)
    return _constants[name] if name in _constants else partial(_call, name)
