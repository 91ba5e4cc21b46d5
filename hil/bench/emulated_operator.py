"""The operator of an emulator in another process: what a person does is sent there, a line of JSON each."""

import json
import logging
import socket
import socketserver
import threading

from hil.basics.errors import BenchError
from hil.bench.file import Lead
from hil.bench.operator import Operator

_log = logging.getLogger(__name__)

_LONGEST_LINE = 1000


class EmulatedOperatorClient:
    def __init__(self, port: int) -> None:
        self._port = port

    def move_lead(self, lead: Lead, pin: str | None) -> None:
        self.send({"lead": lead.name, "pin": pin})

    def plug_lamps(self, plugged: bool) -> None:
        self.send({"lamps": plugged})

    def send(self, request: dict[str, object]) -> None:
        try:
            with socket.create_connection(("127.0.0.1", self._port), timeout=60) as link:
                link.sendall(json.dumps(request).encode() + b"\n")
                with link.makefile("rb") as replies:
                    reply = replies.readline(_LONGEST_LINE)
        except OSError as error:
            raise BenchError(
                f"the emulator on port {self._port} does not answer ({error}). Is `hil emulate` still running?"
            ) from error
        if reply != b"done\n":
            raise BenchError(f"the emulator cannot do {request}: it was started with another bench file")


class EmulatedOperatorServer:
    """Serves on loopback until it is closed."""

    def __init__(self, operator: Operator, leads: list[Lead]) -> None:
        by_name = {lead.name: lead for lead in leads if not lead.relays}
        pins = {None, *(pin for lead in leads for pin in lead.pins)}

        class Handler(socketserver.StreamRequestHandler):
            timeout = 5

            def handle(self) -> None:
                try:
                    request = json.loads(self.rfile.readline(_LONGEST_LINE))
                    if "lamps" in request:
                        operator.plug_lamps(bool(request["lamps"]))
                    elif request["pin"] in pins:
                        operator.move_lead(by_name[request["lead"]], request["pin"])
                    else:
                        return
                    self.wfile.write(b"done\n")
                except (OSError, ValueError, LookupError, TypeError):
                    _log.warning("a request is refused, by giving no reply", exc_info=True)

        self._server = socketserver.TCPServer(("127.0.0.1", 0), Handler)
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
