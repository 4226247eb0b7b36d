"""A real Mosquitto on loopback, for the ward's tests and benchmark. TLS needs trustme."""

import getpass
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Self


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")


class Mosquitto:
    def __init__(
        self,
        *,
        passwords: Mapping[str, str] | None = None,
        tls: bool = False,
        log_all: bool = False,
    ) -> None:
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        self.url = f"{'mqtts' if tls else 'mqtt'}://127.0.0.1:{port}"
        self._folder = folder = Path(tempfile.mkdtemp())
        self.log = folder / "log"
        self.ca_file = folder / "ca.pem"
        lines = [
            f"user {getpass.getuser()}",  # started by root, it would become another
            f"log_dest file {self.log}",
            *(["log_type all"] if log_all else []),
            f"listener {port} 127.0.0.1",
            f"allow_anonymous {str(not passwords).lower()}",
        ]
        if passwords:
            file = folder / "passwords"
            file.touch(0o600)
            for user, password in passwords.items():
                subprocess.run(["mosquitto_passwd", "-b", file, user, password], check=True)
            lines.append(f"password_file {file}")
        if tls:
            import trustme

            authority, pem = trustme.CA(), str(folder / "server.pem")
            authority.cert_pem.write_to_path(str(self.ca_file))
            authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
            lines += [f"cafile {self.ca_file}", f"certfile {pem}", f"keyfile {pem}"]
        (folder / "config").write_text("\n".join(lines) + "\n")

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        shutil.rmtree(self._folder)

    def start(self) -> None:
        self.log.write_text("")
        command = [find_mosquitto() or "mosquitto", "-c", self._folder / "config"]
        self.process = subprocess.Popen(command)
        while " running" not in self.log.read_text():
            if self.process.poll() is not None:
                raise OSError(f"mosquitto did not start: {self.log.read_text()}")
            time.sleep(0.02)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def url_for(self, login: str) -> str:
        return self.url.replace("://", f"://{login}@")
