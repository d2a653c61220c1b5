"""A network camera's MJPEG stream, served on loopback."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

import cv2

from twin.arrays import Image
from twin.errors import unknown_name

FRAMES_PER_SECOND = 30
FAULTS = ("frozen", "none")


class MjpegServer:
    """Sends the picture last published to every client, again and again."""

    def __init__(self) -> None:
        self._part = b""
        self._frozen = False
        self._closed = threading.Event()
        serve = self._serve

        class Handler(BaseHTTPRequestHandler):
            disable_nagle_algorithm = True
            timeout = 5

            def do_GET(self) -> None:
                with contextlib.suppress(OSError):  # The client has left.
                    serve(self)

            def log_message(self, format: str, *args: Any) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self._server.server_port}/video"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def publish(self, image: Image) -> None:
        """Show this RGB picture from now on. Any thread may call it."""
        bgr = cv2.cvtColor(image, cv2.COLOR_RGB2BGR)
        jpeg = cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, 95])[1].tobytes()
        header = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
        self._part = header.encode() + jpeg + b"\r\n"

    def inject(self, fault: str) -> None:
        """frozen keeps the connections open and sends nothing; none ends that."""
        if fault not in FAULTS:
            raise unknown_name("camera fault", fault, FAULTS)
        self._frozen = fault == "frozen"

    def close(self) -> None:
        if not self._closed.is_set():
            self._closed.set()
            self._server.shutdown()
            self._server.server_close()

    def _serve(self, request: BaseHTTPRequestHandler) -> None:
        request.send_response(200)
        request.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        request.end_headers()
        while not self._closed.wait(1 / FRAMES_PER_SECOND):
            if not self._frozen:
                request.wfile.write(self._part)
