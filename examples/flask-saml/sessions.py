"""A session cookie that also works inside online banking's frame."""

from flask import Flask, request
from flask.sessions import SecureCookieSessionInterface


class FrameAwareSessions(SecureCookieSessionInterface):
    """In another site's frame, browsers keep only a cookie that is SameSite=None, Secure and Partitioned."""

    def get_cookie_partitioned(self, app: Flask) -> bool:
        return request.headers.get("Sec-Fetch-Dest") == "iframe"

    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure or super().get_cookie_secure(app) or self.get_cookie_partitioned(app)

    def get_cookie_samesite(self, app: Flask) -> str:
        return "None" if self.get_cookie_partitioned(app) else "Lax"
