"""A broker's address, and a connection to it that mends itself."""

import os
import secrets
import socket
import ssl
import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from beatkeeper.errors import InputError

PASSWORD_VARIABLE = "BEATKEEPER_MQTT_PASSWORD"

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_KEEPALIVE_S = 3
_CONNECT_S = 3.0
_RETRY_S = 1.0
_GOODBYE_S = 0.5


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @staticmethod
    def parse(url: str, ca_file: str | None = None) -> "Broker":
        """No message repeats `url`, which may hold a password."""
        try:
            parts = urlsplit(url)
            host, port = parts.hostname or "", parts.port
            host.encode("idna")
            if parts.scheme not in _PORTS or not host or port == 0 or parts.path.strip("/"):
                raise ValueError
        except ValueError:
            raise InputError(
                "a broker is written mqtt://[USER[:PASSWORD]@]HOST[:PORT], or mqtts://... for TLS"
            ) from None
        if ca_file is not None and parts.scheme != "mqtts":
            raise InputError("--ca-file is for a broker with TLS, which is written mqtts://HOST")
        user = unquote(parts.username) if parts.username else None
        password = unquote(parts.password) if parts.password else os.environ.get(PASSWORD_VARIABLE)
        tls = _tls(ca_file) if parts.scheme == "mqtts" else None
        return Broker(host, port or _PORTS[parts.scheme], user, password, tls)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


@dataclass(frozen=True)
class Problem:
    text: str
    refused: bool = False  # whether the password or certificate is wrong, so waiting will not help


class Connection(ABC):
    """It has a thread of its own, so a broker that is slow or gone holds up nobody."""

    def __init__(self, broker: Broker) -> None:
        self.broker = broker
        self.connected = False
        self.problem: Problem | None = None  # why not; None until the first try has failed
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="broker", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_GOODBYE_S)

    @abstractmethod
    def _begin(self, client: Client) -> None:
        """The broker has let us in. Set `connected` once all is ready."""

    @abstractmethod
    def _work(self, client: Client) -> MQTTErrorCode:
        """Do what is to be done and run `client.loop`, within a fraction of a second."""

    def _run(self) -> None:
        while not self._closing.is_set():
            problem = self._converse()
            self.connected, self.problem = False, problem
            self._closing.wait(_RETRY_S)

    def _converse(self) -> Problem:
        """One connection, to its end. Each has a new client, so that nothing stale is resent."""
        broker = self.broker
        client = Client(CallbackAPIVersion.VERSION2, f"beatkeeper{secrets.token_hex(6)}")
        client.connect_timeout = _CONNECT_S
        if broker.user:
            client.username_pw_set(broker.user, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        answers: list[ReasonCode] = []
        client.on_connect = lambda _client, _data, _flags, reason, _more: answers.append(reason)
        try:
            code = client.connect(broker.host, broker.port, _KEEPALIVE_S)
            while not (code or answers or self._closing.is_set()):
                code = client.loop(_GOODBYE_S / 2)
            if answers and answers[0].is_failure:
                return Problem(f"{broker} refuses us: {str(answers[0]).lower()}", refused=True)
            if answers:
                self._begin(client)
            while not (code or self._closing.is_set()):
                code = self._work(client)
            client.disconnect()
        except ssl.SSLCertVerificationError as error:
            text = f"{broker} has a certificate that is not trusted: {error.verify_message}"
            return Problem(text, refused=True)
        except PermissionError as error:
            return Problem(f"{broker}: {error.strerror or error}", refused=True)
        except Exception as error:  # whatever a broker sends, we must go on trying
            cause = getattr(error, "strerror", None) or error
            return Problem(f"{broker} cannot be reached: {str(cause).lower()}")
        finally:
            if isinstance(left_open := client.socket(), socket.socket):
                left_open.close()
        if answers:
            return Problem(f"the connection to {broker} was lost")
        return Problem(
            f"{broker} does not answer as a broker{'' if broker.tls else ' without TLS'}"
        )


def _tls(ca_file: str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError(f"{ca_file} holds no certificate in PEM format") from None
    except OSError as error:
        raise InputError(f"cannot read {ca_file}: {error.strerror}") from None
