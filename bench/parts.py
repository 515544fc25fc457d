"""The measurements. Each part yields rows of the table."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from . import load, users_file
from .servers import REDIRECT_URI, Caller, MockIdp, NodePeer, RustPeer, Server, launch
from .table import Ratio, number, row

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
    peers_folder: Path
    scratch: Path
    seconds: int
    rounds: int
    launches: int
    soak_sign_ins: int

    def sign_ins(self) -> Iterator[str]:
        limit, own, two_tokens, unread, *peers = self.in_turns(
            self.limit,
            partial(self.under_load, self.mockidp),
            partial(self.under_load, partial(MockIdp, self.binary, "standard")),
            partial(self.under_load, self.mockidp, unread_log=True),
            *(partial(self.under_load, peer) for peer in self.peers),
        )
        rates, sizes = [peer.rate for peer in peers], [peer.megabytes for peer in peers]
        yield row("Sign-ins a second", own.rate, Ratio(max(rates), "best peer", at_least=4), rates)
        yield row("Sign-ins a second", own.rate, Ratio(limit.rate, f"limit of {number(limit.rate)}", at_least=0.7))
        yield row("Sign-ins a second, signed access token too", two_tokens.rate, Ratio(max(rates), "best peer"), rates)
        yield row("Sign-ins a second, log never read", unread.rate, Ratio(own.rate, "log in a file"))
        yield row(f"Memory after {self.seconds} s of load, MB", own.megabytes, Ratio(min(sizes), "best peer"), sizes)

    def start(self) -> Iterator[str]:
        peers = [self.started(peer) for peer in self.peers]
        answers, tokens = [peer.first_answer for peer in peers], [peer.first_token for peer in peers]
        kept, fresh = self.started(self.mockidp, self.used_folder()), self.started(self.mockidp)
        tenth, level = Ratio(min(answers), "best peer", at_most=0.1), Ratio(min(tokens), "best peer", at_most=1)
        yield row("Launch to first answer, with a state folder, ms", kept.first_answer, tenth, answers)
        yield row("Launch to first token, with a state folder, ms", kept.first_token, level, tokens)
        yield row("Launch to first token, with none, ms", fresh.first_token, level, tokens)

    def idle(self) -> Iterator[str]:
        sizes = [self.idle_megabytes(peer, self.folder()) for peer in self.peers]
        own = self.idle_megabytes(self.mockidp, self.folder())
        yield row("Memory when idle, MB", own, Ratio(min(sizes), "best peer", at_most=1), sizes)

    def saml(self) -> Iterator[str]:
        limit, own = self.in_turns(self.limit, partial(self.saml_under_load, self.binary))
        half = limit.rate / 2
        yield row("SAML responses a second", own.rate, Ratio(half, f"limit of {number(half)}", at_least=0.6))

    def static(self) -> Iterator[str]:
        server, ordinary = partial(MockIdp, self.static_binary), "ordinary build"
        loaded, base_loaded, saml, base_saml = self.in_turns(
            *(partial(self.under_load, each) for each in (server, self.mockidp)),
            *(partial(self.saml_under_load, each) for each in (self.static_binary, self.binary)),
        )
        yield row("Static build: sign-ins a second", loaded.rate, Ratio(base_loaded.rate, ordinary))
        yield row("Static build: memory after load, MB", loaded.megabytes, Ratio(base_loaded.megabytes, ordinary))
        yield row("Static build: SAML responses a second", saml.rate, Ratio(base_saml.rate, ordinary))
        own, base = (self.started(each, self.used_folder()).first_answer for each in (server, self.mockidp))
        yield row("Static build: launch to first answer, ms", own, Ratio(base, ordinary))

    def large(self) -> Iterator[str]:
        folders = [self.used_folder(directory(callers(users))) for users in (10_000, 1_000)]
        title, tenth = "10,000 users, 1,000 clients", "a tenth as many"
        own, base = (self.started(self.mockidp, folder).first_answer for folder in folders)
        yield row(f"{title}: launch to first answer, ms", own, Ratio(base, tenth, at_most=10))
        own, base = (self.idle_megabytes(self.mockidp, folder) for folder in folders)
        yield row(f"{title}: memory when idle, MB", own, Ratio(base, tenth, at_most=10))
        many, few = self.in_turns(
            partial(self.under_load, self.mockidp, folders[0], callers(10_000)), partial(self.under_load, self.mockidp)
        )
        yield row(f"{title}: sign-ins a second", many.rate, Ratio(few.rate, "no config", at_least=0.8))

    def users(self) -> Iterator[str]:
        rounds = [
            users_file.measure(self.binary, [self.used_folder(), self.used_folder()], [100_000, 10_000])
            for _ in range(self.rounds)
        ]
        for measure, bound in users_file.BOUNDS.items():
            own, base = (median(costs[measure] for costs in size) for size in zip(*rounds, strict=True))
            yield row(f"100,000 users from CSV: {measure}", own, Ratio(base, "a tenth as many", at_most=bound))

    def soak(self) -> Iterator[str]:
        server, completed = self.mockidp(), 0
        with launch(server, self.folder()) as running:
            sign_in = server.sign_in()
            while completed < self.soak_sign_ins:
                completed += load.sign_ins(sign_in, self.seconds).completed
            peak = running.megabytes("VmHWM")
        yield row(f"Highest memory in {completed:,} sign-ins, MB", peak, Ratio(150, "150 MB", at_most=1))

    def mockidp(self) -> Server:
        return MockIdp(self.binary)

    @property
    def peers(self) -> list[NewServer]:
        return [partial(RustPeer, self.peers_folder), partial(NodePeer, self.peers_folder)]

    def in_turns(self, *measures: Callable[[], Loaded]) -> list[Loaded]:
        """The median of each. Taking turns spreads a slow spell of the machine over all of them."""
        rounds = [[measure() for measure in measures] for _ in range(self.rounds)]
        return [
            Loaded(median(each.rate for each in results), median(each.megabytes for each in results))
            for results in zip(*rounds, strict=True)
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
            load.sign_ins(sign_in, 1, callers)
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
