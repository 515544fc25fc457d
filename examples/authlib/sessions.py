"""A session cookie that also works inside online banking's frame."""

from flask import Flask, request
from flask.sessions import SecureCookieSessionInterface


class FrameAwareSessions(SecureCookieSessionInterface):
    """Inside online banking's frame, browsers keep only a cookie that is SameSite=None, Secure and Partitioned.

    A tab gets the same cookie. With other attributes a browser would keep two of one name, and the next customer could
    be shown the last one's session.
    """

    def get_cookie_secure(self, app: Flask) -> bool:
        # Browsers send this header only to HTTPS and to localhost. Scripts on plain HTTP get an ordinary cookie.
        return request.is_secure or super().get_cookie_secure(app) or "Sec-Fetch-Dest" in request.headers

    def get_cookie_partitioned(self, app: Flask) -> bool:
        return self.get_cookie_secure(app)

    def get_cookie_samesite(self, app: Flask) -> str:
        return "None" if self.get_cookie_secure(app) else "Lax"
