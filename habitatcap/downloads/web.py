"""The one HTTP layer: timeouts, bounded retries, a limit on size, keys, and the mirror."""

import contextlib
import json
import os
import re
import time
from collections.abc import Callable, Mapping
from email.utils import parsedate_to_datetime
from time import sleep
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote, urlencode, urlsplit

import requests

from habitatcap.downloads.catalogue import Service
from habitatcap.errors import InputError
from habitatcap.version import __version__

ATTEMPTS = 4
FIRST_WAIT_S, LONGEST_WAIT_S = 0.5, 120.0
CONNECT_S, SILENCE_S, WHOLE_REPLY_S = 10.0, 90.0, 600.0
MAX_REPLY_BYTES = 200_000_000
MIRROR_VARIABLE = "HABITATCAP_SERVICES"

_PASSING_STATUSES = (429, 500, 502, 503, 504)
_LOOPBACK = ("localhost", "127.0.0.1", "::1")

Parsed = TypeVar("Parsed")


class Reply(NamedTuple):
    """A whole reply."""

    body: bytes
    headers: Mapping[str, str]


class PassingError(Exception):
    """A fault that asking again may cure, and how long the server said to wait."""

    def __init__(self, problem: str, wait_s: float = 0.0) -> None:
        self.problem, self.wait_s = problem, wait_s


class Web(contextlib.AbstractContextManager["Web"]):
    """Connections to the services, or to the mirror that ``HABITATCAP_SERVICES`` names."""

    def __init__(self, attempts: int = ATTEMPTS) -> None:
        self._attempts = attempts
        self._mirror = os.environ.get(MIRROR_VARIABLE, "").strip().rstrip("/")
        if self._mirror and not re.match(r"https?://[^/]", self._mirror):
            raise InputError(f"{MIRROR_VARIABLE} must begin with http:// or https://, or be unset.")
        self._session = requests.Session()
        self._session.headers.update({"User-Agent": f"habitatcap/{__version__}"})
        # A proxy could not reach a mirror on this computer.
        self._session.trust_env = urlsplit(self._mirror).hostname not in _LOOPBACK
        self._last_asked: dict[str, float] = {}

    def __exit__(self, *details: object) -> None:
        self._session.close()

    def ask(
        self,
        service: Service,
        parse: Callable[[Reply], Parsed],
        query: Mapping[str, object] | None = None,
        *,
        url: str | None = None,
        body: str | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Parsed:
        """GET, or POST a ``body``, until ``parse`` accepts the reply or the attempts run out."""
        address = url or service.url
        if self._mirror:
            address = f"{self._mirror}/{address.removeprefix('https://')}"
        if query:
            address += "?" + urlencode(query, safe=",:()", quote_via=quote)
        attempt = 1
        while True:
            try:
                return parse(self._send(service, address, body, headers or {}))
            except PassingError as fault:
                problem = fault.problem
                wait_s = max(fault.wait_s, FIRST_WAIT_S * 2 ** (attempt - 1))
            if wait_s > LONGEST_WAIT_S:
                problem += f", and asks for a wait of {wait_s / 60:,.0f} minutes"
            if wait_s > LONGEST_WAIT_S or attempt == self._attempts:
                raise service.error(_without_key(problem, service))
            sleep(wait_s)
            attempt += 1

    def _send(
        self, service: Service, address: str, body: str | None, headers: Mapping[str, str]
    ) -> Reply:
        if key := _key(service):
            headers = {**headers, "X-Api-Key": key}
        if (early_s := self._last_asked.get(service.host, 0) + service.pause_s - time.time()) > 0:
            sleep(early_s)
        self._last_asked[service.host] = time.time()
        try:
            # A redirect is not followed, since it could take a key to another host.
            with self._session.request(
                "GET" if body is None else "POST",
                address,
                data=body,
                headers=headers,
                timeout=(CONNECT_S, SILENCE_S),
                allow_redirects=False,
                stream=True,
            ) as response:
                reply = Reply(_whole_body(response, service), response.headers)
        except requests.Timeout:
            raise PassingError("did not answer in time") from None
        except requests.exceptions.SSLError:
            raise service.error(
                "has a certificate that this computer does not trust. If your network inspects "
                "secure connections, set REQUESTS_CA_BUNDLE to the file of its certificate"
            ) from None
        except requests.RequestException:
            raise PassingError("could not be reached, or broke off its reply") from None
        if (status := response.status_code) in (200, 206):
            return reply
        problem = f"answered with status {status}{quoted(reply.body)}"
        if status in (*_PASSING_STATUSES, *service.passing):
            raise PassingError(problem, _wait_asked_s(reply.headers))
        raise service.error(_without_key(problem, service), status)


def json_with(member: str) -> Callable[[Reply], dict[str, Any]]:
    """A parser of JSON objects that hold a list. It refuses an error that is sent as a success."""

    def parse(reply: Reply) -> dict[str, Any]:
        if not reply.body.strip():
            raise PassingError("sent an empty reply")
        with contextlib.suppress(ValueError, RecursionError):
            content = json.loads(reply.body)
            is_object = isinstance(content, dict) and not content.get("error")
            if is_object and isinstance(content.get(member), list):
                return dict(content)
        raise PassingError(f"did not send the expected JSON with '{member}'{quoted(reply.body)}")

    return parse


def quoted(body: bytes) -> str:
    """The start of what a server said, as plain words to end a sentence with."""
    text = re.sub(r"<[^>]*>|[^\w.,:;()'/=-]", " ", body[:4000].decode(errors="replace"))
    words = " ".join(text.split())
    return f': "{words[:160].rsplit(" ", 1)[0] if len(words) > 160 else words}"' if words else ""


def _whole_body(response: requests.Response, service: Service) -> bytes:
    stated = response.headers.get("Content-Length", "")
    too_large = service.error(f"sent a reply over the limit of {MAX_REPLY_BYTES / 1e6:g} MB")
    if stated.isdecimal() and int(stated) > MAX_REPLY_BYTES:
        raise too_large
    body, deadline = bytearray(), time.monotonic() + WHOLE_REPLY_S
    for block in response.iter_content(1 << 14):
        body += block
        if len(body) > MAX_REPLY_BYTES:
            raise too_large
        if time.monotonic() > deadline:
            raise service.error(f"took over {WHOLE_REPLY_S / 60:g} minutes to send one reply")
    return bytes(body)


def _wait_asked_s(headers: Mapping[str, str]) -> float:
    """``Retry-After`` is in seconds, or is a date."""
    asked = (headers.get("Retry-After") or headers.get("RateLimit-Reset") or "").strip()
    if re.fullmatch(r"\d+(\.\d+)?", asked):
        return float(asked)
    try:
        return parsedate_to_datetime(asked).timestamp() - time.time()
    except ValueError:
        return 0.0


def _key(service: Service) -> str:
    key = os.environ.get(service.key_variable, "").strip() if service.key_variable else ""
    if not re.fullmatch(r"[\w.=-]*", key, re.ASCII):
        raise InputError(f"{service.key_variable} does not hold an API key. Mend it, or unset it.")
    return key


def _without_key(problem: str, service: Service) -> str:
    """A server may repeat the key in its complaint, which a project's notes would then keep."""
    key = _key(service)
    return problem.replace(key, "(the key)") if key else problem
