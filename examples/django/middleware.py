from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

View = Callable[[HttpRequest], HttpResponse]


def partition_cookies(get_response: View) -> View:
    """Adds `Partitioned` to each cookie that may be sent inside a frame. Django 5.2 has no setting for it."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        for cookie in response.cookies.values():
            if cookie["samesite"] == "None":
                cookie["samesite"] = "None; Partitioned"
        return response

    return middleware
