"""django-oauth-toolkit with OpenID Connect turned on, Plaid's client and scopes, and no other setting.

With OPAQUE_SUB set, it also has the fix that the report gives for `sub`.
"""

import hashlib
import os
import secrets

import django
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from django.conf import settings
from django.core.management import call_command
from django.urls import include, path

LOGIN_PAGE = '<form method="post">{% csrf_token %}{{ form }}<button>Log in</button></form>'
KEY = rsa.generate_private_key(65537, 2048).private_bytes(
    serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
)

settings.configure(
    SECRET_KEY=secrets.token_urlsafe(),
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    DATABASES={
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": "db.sqlite3",
            "OPTIONS": {"init_command": "PRAGMA synchronous=OFF"},
        }
    },
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "django.contrib.sessions", "oauth2_provider"],
    MIDDLEWARE=[
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.middleware.csrf.CsrfViewMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
    ],
    TEMPLATES=[
        {
            "BACKEND": "django.template.backends.django.DjangoTemplates",
            "OPTIONS": {
                "loaders": [
                    ("django.template.loaders.locmem.Loader", {"registration/login.html": LOGIN_PAGE}),
                    "django.template.loaders.app_directories.Loader",
                ]
            },
        }
    ],
    STATIC_URL="/static/",
    # The default takes a third of a second for each password and client secret.
    PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"],
    OAUTH2_PROVIDER={
        "OIDC_ENABLED": True,
        "OIDC_RSA_PRIVATE_KEY": KEY.decode(),
        "SCOPES": {"openid": "Know who you are", "offline_access": "Stay linked"},
    }
    | ({"OAUTH2_VALIDATOR_CLASS": "__main__.Validator"} if "OPAQUE_SUB" in os.environ else {}),
)
django.setup()

from django.contrib.auth.models import User
from django.contrib.auth.views import LoginView
from oauth2_provider.models import Application
from oauth2_provider.oauth2_validators import OAuth2Validator


class Validator(OAuth2Validator):
    def get_additional_claims(self, request):
        return {"sub": hashlib.sha256(f"customer {request.user.pk}".encode()).hexdigest()}


urlpatterns = [path("o/", include("oauth2_provider.urls")), path("accounts/login/", LoginView.as_view())]

call_command("migrate", verbosity=0, skip_checks=True)
User.objects.create_user("ada", password=os.environ["PASSWORD"])
Application.objects.create(
    name="Plaid",
    client_id="plaid-client",
    client_secret=os.environ["PLAID_CLIENT_SECRET"],
    client_type="confidential",
    authorization_grant_type="authorization-code",
    redirect_uris="https://cdn.plaid.com/link/v2/stable/oauth.html",
    algorithm="RS256",
)
call_command("runserver", f"127.0.0.1:{os.environ['PORT']}", use_reloader=False, skip_checks=True)
