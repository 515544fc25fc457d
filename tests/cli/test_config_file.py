"""The config as people really write and save it."""

import codecs

import pytest
from support.mock import run
from support.oidc import Client, decode
from support.saml import key_pair, service_provider_toml

USER = '[[users]]\nid = "zoe"\ngiven_name = "Zoë"\nbirthdate = "1990-01-15"\n'
CLIENT = '[[clients]]\nprovider = "candescent"\nid = "app"\n'


def mint(folder, config, *args):
    (folder / "mockidp.toml").write_bytes(config if isinstance(config, bytes) else config.encode())
    return run("token", "--provider", "credicorp", *args, cwd=folder)


def claims(done):
    assert done.returncode == 0, done.stderr
    return decode(done.stdout)[1]


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + USER.encode(),
        USER.encode("utf-16"),
        USER.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + USER.encode("utf-16-be"),
        USER.replace("\n", "\r\n").encode(),
        USER.replace("\n", "\r").encode(),
        USER.replace("\n", "\r\n").encode("utf-16"),
    ],
    ids=["bom", "utf-16", "utf-16 without a bom", "utf-16 big-endian", "crlf", "cr", "powershell"],
)
def test_an_encoding_or_line_end_gives_the_clean_result(tmp_path, saved):
    assert claims(mint(tmp_path, saved))["given_name"] == "Zoë"


def test_a_toml_date_reads_as_its_text(tmp_path):
    config = USER.replace('"1990-01-15"', "1990-01-15") + "claims = { member_since = 2001-02-03 }\n"
    found = claims(mint(tmp_path, config, "--provider", "standard"))
    assert (found["birthdate"], found["member_since"]) == ("1990-01-15", "2001-02-03")


@pytest.mark.parametrize(
    ("config", "line", "words"),
    [
        (USER + 'famly_name = "X"\n', 5, "unknown key `famly_name`. Did you mean `family_name`?"),
        ("[[user]]\n", 1, "Did you mean `users`?"),
        ("[server]\nconsole-port = 1\n", 2, "Did you mean `console_port`?"),
        ('[server]\nlogin = "outo"\n', 2, "unknown value `outo`. Did you mean `auto`?"),
        ("[server]\nport = 70000\n", 2, "70000"),
        ('[server]\nport = "9100"\n', 2, "Take the quotes off"),
        ("[server]\nport =\u00a09100\n", 2, "a no-break or other special space"),
        ("```toml\n[server]\n```\n", 1, "a Markdown code fence"),
        (CLIENT + 'redirect_uris = "https://app.example/cb"\n', 4, "it must be a list"),
        ('[server]\n\npublic_url = "idp:9000"\n', 3, "is not a URL that starts with http://"),
        ('[server]\nscenario = "bad-nounce"\n', 2, "nearest: bad-nonce"),
        ('[server]\nscenario_dir = "C:\\Users\\me"\n', 2, "Write a Windows path in 'single quotes'"),
        ('[server]\nscenario_dir = "my\\tests"\n', 2, "a backslash became an escape"),
        ("[server]\nscenario_dir = 'C:\\Users\\me'\n", 2, "is on a Windows drive"),
        ("[providers.candescent.lifetimes]\ncodes = 5\n", 2, "Did you mean `code`?"),
        ('\n[providers.candecent]\nissuer = "x"\n', 2, "nearest: candescent"),
        ('[providers.mine]\nextends = "standard"\nbase_path = "/oneid"\n', 1, "is taken by oneid's authorize"),
        (USER + "phone_number = 15555550100\n", 5, 'must be text. Put it in quotes: "15555550100"'),
        (USER + 'accounts = [{ nickname = "A", number = 0123 }]\n', 5, "If it is text, put it in quotes"),
        (USER + "family_name = “X”\n", 5, "use straight ones"),
        (USER.replace("1990-01-15", "01/02/1990"), 4, "is not a day written YYYY-MM-DD"),
        (USER.replace("1990-01-15", "1990-02-30"), 4, "is not a day written YYYY-MM-DD"),
        (USER + USER, 6, 'an earlier entry has "zoe" too'),
        (CLIENT, 1, "candescent has no public clients"),
        (CLIENT.replace("candescent", "one-id"), 2, "nearest: oneid"),
        (CLIENT + 'secret = "s"\nredirect_uris = [\n  "https://*.example/cb",\n]\n', 6, "has a wildcard"),
        ('[[institutions]]\nid = "a"\ndomain = "https://a.example"\n', 3, "must be a bare ASCII host name"),
        ("[check]\nprobe = 1\n", 2, "Did you mean `probe_url`?"),
    ],
)
def test_a_mistake_gives_file_line_and_cause_and_writes_nothing(tmp_path, config, line, words):
    done = mint(tmp_path, config)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"error: mockidp.toml:{line}: ")
    assert words in done.stderr
    assert not (tmp_path / ".mockidp").exists()


def test_a_windows_code_page_is_named_rather_than_guessed(tmp_path):
    done = mint(tmp_path, USER.encode("cp1252"))
    assert done.returncode == 2
    assert "mockidp.toml: line 3 is not UTF-8" in done.stderr


def test_a_mistake_on_a_secrets_line_does_not_print_the_secret(tmp_path):
    done = mint(tmp_path, CLIENT + 'secrett = "hunter2"\n')
    assert "Did you mean `secret`?" in done.stderr
    assert "hunter2" not in done.stderr


def test_a_config_that_is_named_must_exist(tmp_path):
    done = run("--config", "absent.toml", cwd=tmp_path)
    assert done.returncode == 2
    assert "cannot read absent.toml" in done.stderr


@pytest.mark.parametrize("separator", ["/", "\\"])
def test_paths_start_from_the_configs_own_folder(start_mock, tmp_path, separator):
    (tmp_path / "conf/files").mkdir(parents=True)
    (tmp_path / "conf/files/sp.pem").write_text(key_pair().certificate)
    (tmp_path / "conf/files/mine.toml").write_text('include = ["bad-nonce"]\n')
    server = f"[server]\nstate_dir = 'state'\nscenario_dir = '.{separator}files'\n"
    (tmp_path / "conf/idp.toml").write_text(server + service_provider_toml(certificate=f"files{separator}sp.pem"))
    mock = start_mock("--config", "conf/idp.toml")
    assert Client(mock).claims(scenario="mine")["nonce"] == "not-the-one-you-sent"
    assert [each["name"] for each in mock.control("GET", "service-providers")] == ["my-app"]
    assert (tmp_path / "conf/state/state.json").exists()
