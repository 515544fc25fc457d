"""The measurements. Each part yields rows of the table."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from . import checking, load, users_file
from .servers import REDIRECT_URI, Caller, JvmPeer, MockIdp, NodePeer, RustPeer, Server, launch
from .table import rows

RELEASE = "Release 0f8d9c8"
TENTH = "A tenth as many"
JVM_WARM_UP_SECONDS = 30
MOST_CHECK_ROUNDS = 3

SERVICE_PROVIDER = """
[[service_providers]]
name = "bench"
entity_id = "https://app.example/saml"
acs_url = "https://app.example/saml/acs"
certificate = "sp.pem"
"""

NewServer = Callable[[], Server]


@dataclass(frozen=True)
class Loaded:
    rate: float
    megabytes: float = 0


@dataclass(frozen=True)
class Start:
    """Milliseconds from launch."""

    first_answer: float
    first_token: float


@dataclass
class Bench:
    binary: Path
    static_binary: Path
    release_binary: Path
    peers_folder: Path
    scratch: Path
    seconds: int
    rounds: int
    launches: int
    soak_sign_ins: int

    def sign_ins(self) -> Iterator[str]:
        limit, own, two_tokens, unread, *loaded = self.in_turns(
            self.limit,
            partial(self.under_load, self.mockidp),
            partial(self.under_load, partial(MockIdp, self.binary, "standard")),
            partial(self.under_load, self.mockidp, unread_log=True),
            *(partial(self.under_load, peer) for peer in self.peers.values()),
        )
        peers = dict(zip(self.peers, loaded, strict=True))
        rates = {name: peer.rate for name, peer in peers.items()}
        yield from rows("Sign-ins a second", own.rate, rates | {"RSA alone": limit.rate})
        yield from rows("Sign-ins a second, signed access token too", two_tokens.rate, rates)
        yield from rows("Sign-ins a second, log never read", unread.rate, {"Log in a file": own.rate})
        sizes = {name: peer.megabytes for name, peer in peers.items()}
        yield from rows("Memory after that load, MB", own.megabytes, sizes)

    def release(self) -> Iterator[str]:
        """The two builds are close, so they get three times the rounds."""
        builds = (self.mockidp, partial(MockIdp, self.release_binary))
        own, released = self.in_turns(*(partial(self.under_load, each) for each in builds), rounds=3 * self.rounds)
        yield from rows("Sign-ins a second, in turns with the release", own.rate, {RELEASE: released.rate})

    def start(self) -> Iterator[str]:
        peers = {name: self.started(peer) for name, peer in self.peers.items()}
        answers = {name: peer.first_answer for name, peer in peers.items()}
        tokens = {name: peer.first_token for name, peer in peers.items()}
        kept, fresh = self.started(self.mockidp, self.used_folder()), self.started(self.mockidp)
        yield from rows("Launch to first answer, with a state folder, ms", kept.first_answer, answers)
        yield from rows("Launch to first token, with a state folder, ms", kept.first_token, tokens)
        yield from rows(
            "Launch to first token, with none, ms", fresh.first_token, {"With a state folder": kept.first_token}
        )
        own, released = (
            self.started(partial(MockIdp, each, flags=["--seed=ci"])) for each in (self.binary, self.release_binary)
        )
        yield from rows("Launch to first token, with `--seed`, ms", own.first_token, {RELEASE: released.first_token})
        wait, released_wait = (each.first_token - each.first_answer for each in (own, released))
        yield from rows("First answer to first token, with `--seed`, ms", wait, {RELEASE: released_wait})

    def idle(self) -> Iterator[str]:
        sizes = {name: self.idle_megabytes(peer, self.folder()) for name, peer in self.peers.items()}
        yield from rows("Memory when idle, MB", self.idle_megabytes(self.mockidp, self.folder()), sizes)

    def saml(self) -> Iterator[str]:
        limit, own = self.in_turns(self.limit, partial(self.saml_under_load, self.binary))
        yield from rows("SAML responses a second", own.rate, {"RSA alone": limit.rate / 2})

    def check(self) -> Iterator[str]:
        checks: list[Callable[[Path], float]] = [
            partial(checking.flask_seconds, self.binary),
            partial(checking.flask_seconds, self.release_binary),
            partial(checking.flask_seconds, self.binary, flags=["--browser"]),
            partial(checking.single_page_seconds, self.binary),
        ]
        rounds = [[seconds(self.folder()) for seconds in checks] for _ in range(min(self.rounds, MOST_CHECK_ROUNDS))]
        own, released, browser, single_page = (median(times) for times in zip(*rounds, strict=True))
        yield from rows("`check` of the Flask example, s", own, {RELEASE: released})
        yield from rows("`check --browser` of it, s", browser, {"Without `--browser`": own})
        yield from rows("`check --browser` of a single-page app, s", single_page, {"Of the Flask example": browser})

    def static(self) -> Iterator[str]:
        server, ordinary = partial(MockIdp, self.static_binary), "Ordinary build"
        loaded, base_loaded, saml, base_saml = self.in_turns(
            *(partial(self.under_load, each) for each in (server, self.mockidp)),
            *(partial(self.saml_under_load, each) for each in (self.static_binary, self.binary)),
        )
        yield from rows("Static build: sign-ins a second", loaded.rate, {ordinary: base_loaded.rate})
        yield from rows("Static build: memory after load, MB", loaded.megabytes, {ordinary: base_loaded.megabytes})
        yield from rows("Static build: SAML responses a second", saml.rate, {ordinary: base_saml.rate})
        own, base = (self.started(each, self.used_folder()).first_answer for each in (server, self.mockidp))
        yield from rows("Static build: launch to first answer, ms", own, {ordinary: base})

    def large(self) -> Iterator[str]:
        folders = [self.used_folder(directory(callers(users))) for users in (10_000, 1_000)]
        title = "10,000 users, 1,000 clients"
        own, base = (self.started(self.mockidp, folder).first_answer for folder in folders)
        yield from rows(f"{title}: launch to first answer, ms", own, {TENTH: base})
        own, base = (self.idle_megabytes(self.mockidp, folder) for folder in folders)
        yield from rows(f"{title}: memory when idle, MB", own, {TENTH: base})
        many, few = self.in_turns(
            partial(self.under_load, self.mockidp, folders[0], callers(10_000)), partial(self.under_load, self.mockidp)
        )
        yield from rows(f"{title}: sign-ins a second", many.rate, {"No config": few.rate})

    def users(self) -> Iterator[str]:
        rounds = [
            users_file.measure(self.binary, [self.used_folder(), self.used_folder()], [100_000, 10_000])
            for _ in range(self.rounds)
        ]
        for measure in rounds[0][0]:
            own, base = (median(costs[measure] for costs in size) for size in zip(*rounds, strict=True))
            yield from rows(f"100,000 users from CSV: {measure}", own, {TENTH: base})

    def soak(self) -> Iterator[str]:
        server, completed, halfway = self.mockidp(), 0, 0.0
        with launch(server, self.folder()) as running:
            sign_in = server.sign_in()
            while completed < self.soak_sign_ins:
                completed += load.sign_ins(sign_in, self.seconds).completed
                if not halfway and completed >= self.soak_sign_ins / 2:
                    halfway = running.megabytes("VmHWM")
            peak = running.megabytes("VmHWM")
        yield from rows(f"Highest memory in {completed:,} sign-ins, MB", peak, {"In half as many": halfway})

    def mockidp(self) -> Server:
        return MockIdp(self.binary)

    @property
    def peers(self) -> dict[str, NewServer]:
        return {
            RustPeer.name: partial(RustPeer, self.peers_folder),
            NodePeer.name: partial(NodePeer, self.peers_folder),
            JvmPeer.name: partial(JvmPeer, self.peers_folder),
        }

    def in_turns(self, *measures: Callable[[], Loaded], rounds: int | None = None) -> list[Loaded]:
        """The median of each. Taking turns spreads a slow spell of the machine over all of them."""
        taken = [[measure() for measure in measures] for _ in range(rounds or self.rounds)]
        return [
            Loaded(median(each.rate for each in results), median(each.megabytes for each in results))
            for results in zip(*taken, strict=True)
        ]

    def limit(self) -> Loaded:
        return Loaded(load.signatures_per_second(self.seconds))

    def under_load(
        self, new: NewServer, folder: Path | None = None, callers: Sequence[Caller] = (), *, unread_log: bool = False
    ) -> Loaded:
        server = new()
        with launch(server, folder or self.folder(), unread_log=unread_log) as running:
            sign_in = server.sign_in()
            sign_in.once()
            load.sign_ins(sign_in, JVM_WARM_UP_SECONDS if isinstance(server, JvmPeer) else 1, callers)
            return Loaded(load.sign_ins(sign_in, self.seconds, callers).rate, running.megabytes())

    def saml_under_load(self, binary: Path) -> Loaded:
        server, folder = MockIdp(binary), self.folder()
        subprocess.run([binary, "certificate", folder], cwd=folder, check=True, capture_output=True)
        (folder / "mockidp.toml").write_text(SERVICE_PROVIDER)
        with launch(server, folder):
            launches = partial(load.wrk, "saml.lua", server.port, "/saml/launch?sp=bench")
            launches(1)
            return Loaded(launches(self.seconds).rate)

    def started(self, new: NewServer, folder: Path | None = None) -> Start:
        """Medians, since the time to make an RSA key is a matter of luck. With no folder, each launch gets a new one."""
        answers, tokens = [], []
        for _ in range(self.launches):
            server = new()
            with launch(server, folder or self.folder()) as running:
                answers.append(running.milliseconds())
                server.sign_in().once()
                tokens.append(running.milliseconds())
        return Start(median(answers), median(tokens))

    def idle_megabytes(self, new: NewServer, folder: Path) -> float:
        with launch(new(), folder) as running:
            # Work that a server puts off until after its first answer counts too.
            time.sleep(2)
            return running.megabytes()

    def folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def used_folder(self, config: str | None = None) -> Path:
        """A folder in which mockidp has run before, and has left its keys."""
        server, folder = self.mockidp(), self.folder()
        if config:
            (folder / "mockidp.toml").write_text(config)
        with launch(server, folder):
            server.sign_in().once()
        return folder


def callers(users: int) -> list[Caller]:
    """Ten users for each client."""
    return [Caller(f"client-{each // 10}", f"secret-{each // 10}", f"user{each}") for each in range(users)]


def directory(declared: Sequence[Caller]) -> str:
    users = [
        f'[[users]]\nid = "{each.user}"\ngiven_name = "Sam"\nfamily_name = "Sample"\n'
        f'email = "{each.user}@example.com"\nbirthdate = "1990-01-15"\n'
        'accounts = [{ nickname = "Checking", number = "4444" }]\n'
        for each in declared
    ]
    clients = [
        f'[[clients]]\nprovider = "candescent"\nid = "{name}"\nsecret = "{secret}"\nredirect_uris = ["{REDIRECT_URI}"]\n'
        for name, secret in {each.client_id: each.secret for each in declared}.items()
    ]
    return "\n".join(users + clients)
