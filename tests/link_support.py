"""Flight with its link, in this process, and clients that use none of our code."""

import secrets
import select
import socket
import threading
import time
from contextlib import ExitStack, suppress

import msgpack
import zmq

from flight.core import FlightCore
from flight.link.server import LinkServer
from flight.loop import FlightLoop
from ground.client import Client
from hal.clock import FreeClock
from sim_hal.world import World, WorldClock
from tools.rehearsal import Rehearsal
from tools.scenario import load_scenario

PATIENCE_S = 30.0


def eventually(condition, step=lambda: time.sleep(0.002)):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never came about"
        step()
    return result


class LinkedFlight(ExitStack):
    """Stepped by hand, on a link clock that stands still until `now_s` is changed."""

    def __init__(self, overrides=None, scenario="thesis-yaw", clock=None):
        super().__init__()
        settings = load_scenario(scenario, {"link.port": 0} | (overrides or {})).settings
        self.now_s = 0.0
        self.records = []
        self.server = self.enter_context(LinkServer(settings, clock or (lambda: self.now_s)))
        self.address = self.server.address
        world = World(settings)
        rehearsal = Rehearsal(settings, world)
        self.server.introduce_rig("simulated", {}, rehearsal.objection)
        self._loop = FlightLoop(
            FlightCore(settings),
            world.hardware(),
            WorldClock(FreeClock(), world),
            sources=[self.server],
            listeners=[self.records.append, self.server, rehearsal],
        )
        self.tick()

    def tick(self, count=1):
        for _ in range(count):
            self._loop.tick()

    def peer(self, name="peer", **hello):
        """A bare client. Without a name, it does not say hello."""
        peer = BarePeer(self)
        self.callback(peer.close)
        if name:
            peer.hello(name=name, **hello)
        return peer

    @property
    def telemetry(self):
        return self.records[-1].output.telemetry

    @property
    def commands(self):
        """The names of those that reached the core, queries aside."""
        names = (r.command.__struct_config__.tag for each in self.records for r in each.requests)
        return [name for name in names if name not in ("status", "checks", "get")]

    @property
    def alarms(self):
        return [e.name for each in self.records for e in each.output.events if e.severity != "info"]


class RunningFlight(LinkedFlight):
    """Ticks on a thread, many times faster than real time. A busy machine loses no heartbeat."""

    def __init__(self, overrides=None):
        patient = {"link.heartbeat_timeout_s": PATIENCE_S}
        super().__init__(patient | (overrides or {}), clock=time.monotonic)
        self.paused, self._stop = threading.Lock(), threading.Event()
        thread = threading.Thread(target=self._run)
        thread.start()
        self.callback(thread.join)
        self.callback(self._stop.set)

    def client(self, **options):
        options = {"timeout_s": PATIENCE_S} | options
        return self.enter_context(Client(options.pop("address", self.address), **options))

    def _run(self):
        while not self._stop.wait(0.003):
            with self.paused:
                self.tick()


class BarePeer:
    """Speaks the documented wire with nothing but zmq and msgpack."""

    def __init__(self, flight):
        self._flight = flight
        self._route = secrets.token_hex(16).encode()
        self.socket = None
        self.session, self.last_id = "", 0
        self.bulletins = []
        self.reconnect()

    def reconnect(self, **options):
        self.close()
        self.socket = zmq.Context.instance().socket(zmq.DEALER)
        self.socket.routing_id, self.socket.linger = self._route, 0
        for name, value in options.items():
            setattr(self.socket, name, value)
        self.socket.connect(f"tcp://{self._flight.address}")

    def close(self):
        if self.socket:
            self.socket.close()

    def post(self, message):
        self.socket.send(message if isinstance(message, bytes) else msgpack.packb(message))

    def expect(self, *kinds):
        def arrived():
            while self.socket.poll(0):
                message = msgpack.unpackb(self.socket.recv())
                if message["type"] == "bulletin":
                    self.bulletins.append(message)
                if message["type"] in kinds:
                    return message
            return None

        return eventually(arrived, lambda: (self._flight.tick(), self.socket.poll(1)))

    def ask(self, message):
        self.post(message)
        return self.expect("reply", "rejection", "welcome")

    def hello(self, **keys):
        welcome = self.ask({"type": "hello", "protocol": 1} | keys)
        self.session = welcome.get("session", "")
        return welcome

    def beat(self):
        self.post({"type": "heartbeat", "session": self.session})
        return self.expect("alive", "rejection")

    def numbered(self, kind, **keys):
        self.last_id += 1
        expires_s = self._flight.now_s + 3
        head = {"type": kind, "session": self.session, "id": self.last_id, "expires_s": expires_s}
        return head | keys

    def order(self, name, **arguments):
        return self.numbered("order", command={"command": name} | arguments)

    def do(self, name, **arguments):
        answer = self.ask(self.order(name, **arguments))["answer"]
        assert answer["accepted"], answer["reason"]
        return self

    def take(self, **keys):
        return self.ask(self.numbered("take", **keys))["answer"]

    @property
    def events(self):
        self.beat()
        return [event["name"] for each in self.bulletins for event in each["events"]]


class Wifi(ExitStack):
    """A loopback relay to `address`, which can lose what flight sends and cut its connections."""

    def __init__(self, address):
        super().__init__()
        self._target = ("127.0.0.1", int(address.rpartition(":")[2]))
        self._listener = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.losing_downlink, self.lost = False, b""
        self._cut, self._stop = threading.Event(), threading.Event()
        thread = threading.Thread(target=self._run)
        thread.start()
        self.callback(thread.join)
        self.callback(self._stop.set)

    def cut_and_mend(self):
        self._cut.set()
        eventually(lambda: not self._cut.is_set())

    def _run(self):
        others, from_flight = {}, set()
        while not self._stop.is_set():
            broken = self._cut.is_set()
            for end in select.select([self._listener, *others], [], [], 0.01)[0]:
                if end is self._listener:
                    near, far = end.accept()[0], socket.create_connection(self._target)
                    others |= {near: far, far: near}
                    from_flight.add(far)
                else:
                    broken |= not self._relay(end, others[end], end in from_flight)
            while (broken or self._stop.is_set()) and others:
                others.popitem()[0].close()
            if broken and self._cut.is_set():
                self.losing_downlink = False
                self._cut.clear()

    def _relay(self, source, sink, downlink):
        with suppress(OSError):
            data = source.recv(65536)
            if downlink and self.losing_downlink:
                self.lost += data
            else:
                sink.sendall(data)
            return bool(data)
        return False
