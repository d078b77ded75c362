"""Starting the app on this computer's loopback address."""

import secrets
import socket
import sys
import threading
import webbrowser
from pathlib import Path

import uvicorn

from habitatcap.app.folder import Folder
from habitatcap.app.guard import LOOPBACK, Guard
from habitatcap.app.routes import Site
from habitatcap.errors import InputError, OutputError


def serve(root: Path, port: int = 0, *, browser: bool = True) -> None:
    """Print the app's address, and serve it until it is stopped. Port 0 is any that is free."""
    folder = Folder(root.expanduser().resolve())
    try:
        folder.inside(folder.runs).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"{root} cannot be the app's folder: {error.strerror}.") from None
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError:
        raise InputError(f"Port {port} is in use or not allowed. Leave out `port`.") from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    address = f"http://{LOOPBACK}:{port}/{token}/"
    print(address, flush=True)
    print(f"Files and runs are kept in {folder.root}. Press Ctrl+C to stop.", file=sys.stderr)
    if browser:  # Some browsers do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    config = uvicorn.Config(
        Guard(Site(folder).under(token), token, port),
        log_level="warning",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    uvicorn.Server(config).run([listener])
