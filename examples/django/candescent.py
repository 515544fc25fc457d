"""Candescent for django-allauth, whose OpenID Connect provider needs discovery and `aud`, and sends no nonce."""

import logging
from typing import Any

import jwt
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialApp, SocialToken
from allauth.socialaccount.providers.oauth2.client import OAuth2Error
from allauth.socialaccount.providers.openid_connect.provider import OpenIDConnectProvider
from allauth.socialaccount.providers.openid_connect.views import OpenIDConnectOAuth2Adapter
from django.conf import settings
from django.http import HttpRequest, HttpResponse

KEYS = jwt.PyJWKSet.from_dict(settings.JWKS)


class CandescentAdapter(OpenIDConnectOAuth2Adapter):
    @property
    def openid_config(self) -> Any:
        """The settings stand in for discovery."""
        return self.get_provider().app.settings

    def get_callback_url(self, request: HttpRequest, app: SocialApp) -> str:
        """One redirect URI serves all institutions."""
        return request.build_absolute_uri("/callback")

    def complete_login(self, request: HttpRequest, app: SocialApp, token: SocialToken, **kwargs: Any) -> Any:
        claims = verify(kwargs["response"].get("id_token", ""), self.openid_config["issuer"])
        # With no `aud`, only the nonce ties the token to this sign-in.
        if claims["nonce"] != request.session["nonce"]:
            raise OAuth2Error("The ID token's nonce is not this sign-in's.")
        return self.get_provider().sociallogin_from_response(request, {"id_token": claims})


class CandescentProvider(OpenIDConnectProvider):
    oauth2_adapter_class = CandescentAdapter
    # A token that a browser posts has no nonce to tie it to this app.
    supports_token_authentication = False


class AccountAdapter(DefaultSocialAccountAdapter):
    def on_authentication_error(self, request: HttpRequest, provider: Any, *args: Any, **details: Any) -> None:
        logging.getLogger(__name__).warning("Sign-in refused: %r", details.get("exception") or details.get("error"))
        raise ImmediateHttpResponse(HttpResponse("We could not sign you in.", status=401))


def verify(id_token: str, issuer: str) -> dict[str, Any]:
    """Tries each handed-over key, since Candescent's guide shows a token with no `kid`."""
    for key in KEYS.keys:
        try:
            claims = jwt.decode(
                id_token,
                key,
                algorithms=["RS256"],
                issuer=issuer,
                leeway=60,
                options={"require": ["sub", "iat", "exp", "nonce"], "verify_aud": False},
            )
        except jwt.InvalidSignatureError:
            continue
        except jwt.PyJWTError as error:
            raise OAuth2Error(f"The ID token is not valid: {error}") from error
        # PyJWT takes an empty `sub`, and an `exp` that is text.
        if not claims["sub"] or isinstance(claims["exp"], str):
            raise OAuth2Error("The ID token's sub or exp is malformed.")
        return claims
    raise OAuth2Error("The ID token is not signed by a key in jwks.json.")
