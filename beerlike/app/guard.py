"""Keep the server private, as Jupyter does: only the page that has its token gets an answer."""

import secrets

from flask import Flask, Response, abort, g, request

HOST = "127.0.0.1"

_LOOPBACK_NAMES = (HOST, "localhost")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; media-src blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    # The browser's cache would keep confidential speech where nobody thinks of it.
    "Cache-Control": "no-store",
}


class Guard:
    """Refuses every request that lacks the token, or that another site has made."""

    def __init__(self, app: Flask, port: int) -> None:
        self._port, self._token = port, secrets.token_urlsafe(32)
        self._tickets: set[str] = set()
        # A browser sends a host's cookies to all its ports, where other projects may be open.
        self._cookie = f"beerlike-{port}"
        app.before_request(self._check)
        app.after_request(self._seal)
        app.add_url_rule("/link", "link", lambda: self.link(once=True))

    def link(self, *, once: bool = False) -> str:
        """once: it opens only one time, since other users can read a browser's command line."""
        token = self._token
        if once:
            self._tickets.add(token := secrets.token_urlsafe(32))
        return f"http://{HOST}:{self._port}/?token={token}"

    def _check(self) -> None:
        host = request.headers.get("Host", "")
        if host not in (f"{name}:{self._port}" for name in _LOOPBACK_NAMES):
            abort(403, "This server answers only to 127.0.0.1.")
        if request.headers.get("Origin") not in (None, f"http://{host}"):
            abort(403, "This server answers only to its own page.")
        given = request.args.get("token") or (request.authorization and request.authorization.token)
        if given and (self._is_token(given) or given in self._tickets):
            self._tickets.discard(given)
            g.has_shown_token = True
        elif not self._is_token(request.cookies.get(self._cookie, "")):
            abort(403, "This link is out of date. Start beerlike again, from its icon.")
        elif request.headers.get("Sec-Fetch-Site") not in (None, "none", "same-origin"):
            abort(403, "This server answers only to its own page.")

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), self._token.encode())

    def _seal(self, response: Response) -> Response:
        if g.get("has_shown_token"):
            response.set_cookie(self._cookie, self._token, httponly=True, samesite="Strict")
        response.headers.update(_HEADERS)
        return response
