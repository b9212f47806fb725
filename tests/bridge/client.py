"""R's side of the pipe, in Python, for machines with no R."""

import base64
import json
import subprocess

import numpy as np

from quabimo_gpu.bridge.wire import PROTOCOL


def _texts(texts):
    return base64.b64encode("".join(f"{text}\0" for text in texts).encode()).decode()


def as_from_r(value):
    if value is None:
        return None
    if isinstance(value, str):
        return {"s": _texts([value])}
    if isinstance(value, dict):
        return {"v": list(map(as_from_r, value.values())), "names": _texts(value)}
    if isinstance(value, list):
        return {"v": list(map(as_from_r, value))}
    packed = base64.b64encode(np.asarray(value, "<f8").tobytes("F")).decode()
    return {"b" if isinstance(value, bool) else "d": packed} | (
        {"dim": value.shape} if np.ndim(value) else {}
    )


def as_in_r(node):
    if node is None or "s" in node:
        return node and node["s"]
    if "v" in node:
        items = list(map(as_in_r, node["v"]))
        return dict(zip(node["names"], items, strict=True)) if "names" in node else items
    return np.frombuffer(base64.b64decode(next(iter(node.values()))), "<f8").tolist()


class Engine(subprocess.Popen):
    def __init__(self, *python, protocol=PROTOCOL, **options):
        command = [*python, "-P", "-X", "utf8", "-m", "quabimo_gpu.bridge", str(protocol)]
        super().__init__(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options)
        self.hello = self.receive()[1]

    def receive(self):
        reply = json.loads(self.stdout.readline().decode("ascii"))
        return reply["kind"], as_in_r(reply["value"])

    def send(self, call, **arguments):
        self.stdin.write(json.dumps(as_from_r({"call": call, **arguments})).encode() + b"\n")
        self.stdin.flush()

    def ask(self, call, **arguments):
        self.send(call, **arguments)
        while (reply := self.receive())[0] in ("progress", "message", "warning"):
            pass
        return reply

    def modules(self, web, **options):
        return self.ask("modules", web=web, runs=1, method=None, steps=1e8, options=options)
