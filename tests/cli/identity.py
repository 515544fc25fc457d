import json
from hashlib import sha256

from jwcrypto import jwk
from support.oidc import PROVIDERS, read_env


def identity(export):
    """All in an export that partners keep: credentials, keys by id and thumbprint, and digests of certificates."""
    found = {}
    for provider in PROVIDERS:
        folder = export if provider == "candescent" else export / provider
        env, keys = read_env(folder / ".env"), json.loads((folder / "jwks.json").read_text())["keys"]
        found[provider] = {
            "client": [env["OIDC_CLIENT_ID"], env["OIDC_CLIENT_SECRET"]],
            "keys": {key["kid"]: jwk.JWK(**key).thumbprint() for key in keys},
        }
    certificates = [path for path in (export / "saml/certificate.pem", export / "ca.pem") if path.exists()]
    return found | {path.name: sha256(path.read_bytes()).hexdigest() for path in certificates}
