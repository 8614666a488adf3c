"""The live page: one response with its styles and scripts inside, and no data.

The scripts fetch the data from the HTTP interface like any other client. So the same page can be
the body of a 401, where it asks for the token.
"""

import base64
import hashlib
from functools import cache
from importlib.resources import files
from string import Template

from aiohttp import web

_SCRIPTS = ("format.js", "alerts.js", "history.js", "charts.js", "card.js", "main.js")


def add_routes(app: web.Application) -> None:
    app.router.add_get("/", _open_page)


def locked_page() -> web.Response:
    """The page for a visitor who has shown no token."""
    return _page(401)


async def _open_page(_: web.Request) -> web.Response:
    return _page(200)


def _page(status: int) -> web.Response:
    text, policy = _assemble(locked=status == 401)
    headers = {"Content-Security-Policy": policy, "Referrer-Policy": "same-origin"}
    return web.Response(status=status, text=text, content_type="text/html", headers=headers)


@cache
def _assemble(locked: bool) -> tuple[str, str]:
    """The page, and the policy that lets nothing else run or load in it."""
    style = _read("style.css")
    script = "\n".join(map(_read, _SCRIPTS))
    text = Template(_read("index.html")).substitute(
        style=style, script=script, access="locked" if locked else "open"
    )
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'; require-trusted-types-for 'script'"
    )
    return text, policy


def _read(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
