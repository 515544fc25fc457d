"""The client of one running mock."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast
from urllib.error import HTTPError
from urllib.parse import quote, urlencode
from urllib.request import ProxyHandler, Request, build_opener

from . import causes, process
from .errors import CheckFailed, FaultNeverActed, MockIdpError
from .messages import AffectedTokens, Armed, Flow, Provider, Report

CALL_SECONDS = 60


def start_mock_idp(*flags: str) -> MockIdp:
    """Starts a mock on free ports, with the seed `tests`. `flags` are more flags of `mockidp serve`."""
    return MockIdp(process.Server(flags))


class MockIdp:
    """A running mock. It stops at `stop`, at the end of a `with` block, or when this process ends."""

    def __init__(self, server: process.Server) -> None:
        self._server = server
        self.url = server.url
        """The providers' base URL."""
        self.console_url = server.console_url
        """The base URL of the console, the downloads and the control API."""
        # The console also answers plain HTTP under --tls, so its certificate need not be trusted.
        self._plain_console_url = server.console_url.replace("https:", "http:", 1)
        self._admin_token = process.flag_value(server.flags, "--admin-token") or os.getenv("MOCKIDP_ADMIN_TOKEN")
        self._http = build_opener(ProxyHandler({}))

    def provider(self, name: str = "candescent") -> Provider:
        """Its issuer, endpoints, `client_id` and `client_secret`."""
        providers: dict[str, Provider] = self.control("GET", "info")["providers"]
        if name not in providers:
            raise MockIdpError(f"there is no OpenID provider named {name}. There are: {', '.join(providers)}")
        return providers[name]

    def export(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the files that a bank hands over, with this mock's address in them. Returns the folder."""
        done = process.run("export", f"--public-url={self.url}", *self._server.flags, "--", os.fspath(folder))
        if done.returncode != 0:
            raise MockIdpError(f"mockidp could not export: {done.stderr.strip()}")
        return Path(folder)

    def arm(self, scenario: str | Mapping[str, object], **options: object) -> Armed:
        """Gives the next sign-in this scenario. The options are those of `POST armed`, such as `user` and `times`."""
        return cast(Armed, self.control("POST", "armed", {"scenario": scenario, **options}))

    def armed(self) -> list[Armed]:
        """What has been armed since the last reset, and how often each has acted."""
        return cast(list[Armed], self.control("GET", "armed"))

    def disarm(self) -> None:
        """Withdraws all that is armed, which `verify` then no longer asks about."""
        self.control("DELETE", "armed")

    def verify(self) -> None:
        """Raises `FaultNeverActed` unless each armed scenario has acted."""
        idle = [entry for entry in self.armed() if not self._has_acted(entry)]
        if idle:
            raise FaultNeverActed("\n".join(map(causes.describe_idle, idle)))

    def put_user(self, user_id: str, /, **fields: object) -> None:
        """Adds or replaces a user until the next reset. The fields are those of `[[users]]` in the config."""
        self.control("PUT", f"users/{quote(user_id, safe='')}", fields)

    def disable_user(self, user_id: str) -> None:
        """Closes a customer's account: they cannot sign in, and their tokens are refused."""
        self.control("POST", f"users/{quote(user_id, safe='')}/disable")

    def enable_user(self, user_id: str) -> None:
        """Opens a closed account again."""
        self.control("POST", f"users/{quote(user_id, safe='')}/enable")

    def put_client(self, client_id: str, /, **fields: object) -> None:
        """Adds or replaces a client until the next reset. The fields are those of `[[clients]]`, `old_secret` too."""
        self.control("PUT", f"clients/{quote(client_id, safe='')}", fields)

    def revoke_grants(self, **filters: str) -> AffectedTokens:
        """Ends codes and tokens, as withdrawing consent does. The filters are `provider`, `client_id` and `user`."""
        return cast(AffectedTokens, self.control("POST", "grants/revoke", filters))

    def expire_access_tokens(self, **filters: str) -> AffectedTokens:
        """Makes access tokens expire now, and leaves refresh tokens alone. It filters as `revoke_grants` does."""
        return cast(AffectedTokens, self.control("POST", "grants/expire", filters))

    def rotate_key(self, provider: str, **options: bool) -> str:
        """Makes a new signing key, and returns its id. The options are `activate` and `keep_old`."""
        return str(self.control("POST", "keys/rotate", {"provider": provider, **options})["kid"])

    def activate_key(self, provider: str, **options: bool) -> str:
        """Signs with the key that `rotate_key(activate=False)` published, and returns its id. It takes `keep_old`."""
        return str(self.control("POST", "keys/activate", {"provider": provider, **options})["kid"])

    def advance_clock(self, seconds: int) -> None:
        """Makes every code, token and session this many seconds older."""
        self.control("POST", "clock/advance", {"seconds": seconds})

    def flows(self, **filters: str | int) -> list[Flow]:
        """The journal, newest first. The filters are those of `GET flows`, such as `user` and `outcome`."""
        return cast(list[Flow], self.control("GET", f"flows?{urlencode(filters)}"))

    def explain(self) -> str:
        """The latest flows as text, with the cause and the fix of each refusal."""
        return causes.describe_flows(self.flows(limit=causes.FLOWS_SHOWN))

    def check(self, **options: object) -> Report:
        """Grades an app, and raises `CheckFailed` if a scenario fails.

        Each option is a flag of `mockidp check`: `login_url="…"` is `--login-url`, a list repeats its flag, and
        `True` gives a flag that takes no value.
        """
        with TemporaryDirectory() as folder:
            report_file = Path(str(options.get("json") or Path(folder, "report.json")))
            own = {
                "server": self._plain_console_url,
                "admin_token": self._admin_token,
                "config": process.flag_value(self._server.flags, "--config"),
            }
            done = process.run("check", "--exit-with-stdin", *_as_flags(own | options | {"json": report_file}))
            if done.returncode not in (0, 1):
                raise MockIdpError(f"mockidp could not grade the app: {done.stderr.strip()}")
            report: Report = json.loads(report_file.read_bytes())
        if done.returncode == 1:
            raise CheckFailed(done.stdout, report)
        return report

    def reset(self) -> None:
        """Returns the mock to its state at start."""
        self.control("POST", "reset")

    def control(self, method: str, path: str, body: object = None) -> Any:
        """Makes any call of the control API, such as `control("POST", "tokens", {})`, and returns its JSON."""
        headers = {"Content-Type": "application/json"}
        if self._admin_token:
            headers["Authorization"] = f"Bearer {self._admin_token.strip()}"
        content = None if body is None else json.dumps(body).encode()
        request = Request(f"{self._plain_console_url}/control/v1/{path}", content, headers, method=method)
        try:
            with self._http.open(request, timeout=CALL_SECONDS) as answer:
                text = answer.read()
        except HTTPError as refusal:
            with refusal:
                raise MockIdpError(f"mockidp refused {method} {path}: {_detail(refusal.read().decode())}") from None
        except OSError as error:
            raise MockIdpError(f"mockidp does not answer at {self.console_url}: {error}") from error
        return json.loads(text) if text else None

    def stop(self) -> None:
        """Returns once the process has ended."""
        self._server.stop()

    def __enter__(self) -> MockIdp:  # noqa: PYI034 - `Self` needs Python 3.11
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _has_acted(self, entry: Armed) -> bool:
        """A scenario with no faults, such as `happy-path`, has done all that it can once a flow has taken it."""
        if entry["fired"]:
            return True
        faultless = [scenario["name"] for scenario in self.control("GET", "scenarios") if not scenario["points"]]
        return entry["taken"] > 0 and entry["scenario"] in faultless


def _as_flags(options: Mapping[str, object]) -> list[str]:
    flags = []
    for name, given in options.items():
        flag = f"--{name.replace('_', '-')}"
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is True:
                flags.append(flag)
            elif value is not None and value is not False:
                flags.append(f"{flag}={value}")
    return flags


def _detail(problem: str) -> str:
    try:
        return str(json.loads(problem)["detail"])
    except (ValueError, KeyError):
        return problem
