"""What every request passes through: who may make it, and how its errors are worded."""

import hmac
import logging
from functools import lru_cache
from hashlib import sha256

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from yarl import URL

from ..._core.errors import InputError, SettingsError, StreamEntropyError, quoted
from ..._protocol import STATUS, TOKEN_VARIABLE, ServiceError
from .. import page
from ..config import is_loopback

log = logging.getLogger("streamentropy")

PROBES = ("/healthz", "/readyz")


@web.middleware
async def json_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except ServiceError as error:
        return _error(error.code, error.message)
    except SettingsError as error:
        return _error("bad_settings", str(error))
    except InputError as error:
        return _error("bad_input", str(error))
    except StreamEntropyError as error:
        return _error("unavailable", str(error))
    except web.HTTPNotFound:
        return _error("not_found", f"there is no route {quoted(request.path)}")
    except web.HTTPMethodNotAllowed as error:
        response = _error("bad_method", f"this route takes {error.headers['Allow']}")
        response.headers["Allow"] = error.headers["Allow"]
        return response
    except web.HTTPBadRequest as error:
        return _error("bad_input", f"the request is malformed: {quoted(error.text)}")
    except Exception:
        log.exception("a request for %s failed", quoted(request.path))
        return _error("internal", "the service failed at this request, and has logged why")


def access(token: str | None) -> Middleware:
    """With no token, the Host must be loopback: another site's name can be made to lead here."""

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        _check_origin(request)
        if token is None:
            _check_host(request)
        elif request.path not in PROBES and not _bears(request, token):
            message = f"the service needs its token as Authorization: Bearer; set {TOKEN_VARIABLE}"
            on_page = request.path == "/" and request.method == "GET"
            response = page.locked_page() if on_page else _error("unauthorized", message)
            response.set_status(401)
            response.headers["WWW-Authenticate"] = "Bearer"
            return response
        return await handler(request)

    return check


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers["Server"] = "streamentropy"
    response.headers["Cache-Control"] = "no-store"
    response.headers["X-Content-Type-Options"] = "nosniff"


def _bears(request: web.Request, token: str) -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    # Digests, so that not even the token's length shows in the time taken.
    digests = [sha256(text.encode(errors="replace")).digest() for text in (given.strip(), token)]
    return hmac.compare_digest(*digests) and scheme.lower() == "bearer" and given.isascii()


def _check_host(request: web.Request) -> None:
    if not _names_loopback(request.host):
        message = f"a service with no token answers only as localhost, not {quoted(request.host)}"
        raise ServiceError("forbidden", message)


@lru_cache(16)
def _names_loopback(authority: str) -> bool:
    try:
        return is_loopback(URL(f"http://{authority}").host or "")
    except ValueError:
        return False


def _check_origin(request: web.Request) -> None:
    """Browsers name the page behind a request, or say that it is another site's. Links are fine."""
    headers, host = request.headers, request.host.lower()
    origin = headers.get("Origin")
    foreign = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
    embedded = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and (
        headers.get("Sec-Fetch-Dest") != "document"
    )
    if foreign or embedded:
        raise ServiceError("forbidden", "pages from another origin may not use this service")


def _error(code: str, message: str) -> web.Response:
    headers = {"Retry-After": "1"} if code in ("unavailable", "storage") else None
    body = {"error": code, "message": message}
    return web.json_response(body, status=STATUS[code], headers=headers)
