"""Takes a port, for the server and for `chipwatt doctor`, which tries it beforehand."""

import socket

from models.errors import InputError


def listen(host: str, port: int, cure: str) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot be listened on ({error})", place=f"{host}:{port}", cure=cure) from error
