"""A RabbitMQ node of the test's own on loopback, which stands in for an ECP endpoint's broker."""

import os
import shutil
import signal
import socket
import subprocess
from contextlib import closing, suppress
from pathlib import Path

import trustme

from tests.faults.cluster import free_port, program, until
from tests.outside import unavailable

USER, PASSWORD = "endpoint", "s3cret/word"
DEBIANS = Path("/usr/lib/rabbitmq/bin/rabbitmq-server")  # the one on its PATH would run the machine's own node


class Broker:
    def __init__(self, home):
        self.server = DEBIANS if DEBIANS.exists() else shutil.which("rabbitmq-server")
        if not self.server:
            unavailable("needs the program rabbitmq-server")
        self.epmd, self.home, self.running = program("epmd"), home, {}
        self.port, self.tls_port, self.epmd_port, self.node_port = (free_port() for _ in range(4))
        home.mkdir()
        authority = trustme.CA()
        authority.cert_pem.write_to_path(home / "ca.pem")
        authority.issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(home / "server.pem")
        (home / "plugins").write_text("[rabbitmq_amqp1_0].")
        (home / "environment").touch()
        (home / "rabbitmq.conf").write_text(f"""
listeners.tcp.1 = 127.0.0.1:{self.port}
listeners.ssl.1 = 127.0.0.1:{self.tls_port}
ssl_options.certfile = {home}/server.pem
ssl_options.keyfile = {home}/server.pem
distribution.listener.interface = 127.0.0.1
default_user = {USER}
default_pass = {PASSWORD}
""")

    def _spawn(self, name, *arguments):
        environment = {
            "PATH": os.environ["PATH"],
            "LANG": "C.UTF-8",
            "HOME": self.home,
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": self.epmd_port,
            "RABBITMQ_NODENAME": f"likevekt{self.port}@localhost",
            "RABBITMQ_DIST_PORT": self.node_port,
            "RABBITMQ_CONF_ENV_FILE": self.home / "environment",
            "RABBITMQ_CONFIG_FILE": self.home / "rabbitmq.conf",
            "RABBITMQ_CONFIG_FILES": self.home / "conf.d",
            "RABBITMQ_ADVANCED_CONFIG_FILE": self.home / "advanced.config",
            "RABBITMQ_ENABLED_PLUGINS_FILE": self.home / "plugins",
            "RABBITMQ_MNESIA_BASE": self.home / "data",
            "RABBITMQ_LOG_BASE": self.home / "logs",
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "+S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none",
        }
        with (self.home / f"{name}.log").open("a") as log:
            self.running[name] = subprocess.Popen(
                arguments,
                env={name: str(value) for name, value in environment.items()},
                cwd=self.home,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def start(self):
        if "epmd" not in self.running:
            self._spawn("epmd", self.epmd)
            until(lambda: _listens(self.epmd_port), "epmd")
        self._spawn("node", self.server)

    def wait(self):
        def is_up():
            assert self.running["node"].poll() is None, (self.home / "node.log").read_text()
            return _listens(self.port) and _listens(self.tls_port)

        until(is_up, "RabbitMQ")

    def kill(self, *names):
        for name in names or list(self.running):
            process = self.running.pop(name)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def _connect(self):
        from proton.utils import BlockingConnection

        address = f"amqp://127.0.0.1:{self.port}"
        return closing(BlockingConnection(address, timeout=120, user=USER, password=PASSWORD, allowed_mechs="PLAIN"))

    def put(self, queue, body, correlation_id=None, **properties):
        from proton import Message

        message = Message(body, inferred=True, durable=True, correlation_id=correlation_id, properties=properties)
        with self._connect() as connection:
            connection.create_sender(f"/amq/queue/{queue}").send(message)

    def take(self, queue):
        with self._connect() as connection:
            receiver = connection.create_receiver(f"/amq/queue/{queue}", credit=1)
            message = receiver.receive()
            receiver.accept()
            return message


def _listens(port):
    with socket.create_connection(("127.0.0.1", port)):
        return True
