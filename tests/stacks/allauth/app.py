"""django-allauth's OpenID Connect provider, in the settings that `django-admin startproject` writes."""

import os
import secrets

import django
from django.conf import settings
from django.core.management import call_command
from django.http import HttpResponse
from django.urls import include, path

BANK = {
    "provider_id": "bank",
    "name": "Bank",
    "client_id": os.environ["OIDC_CLIENT_ID"],
    "secret": os.environ["OIDC_CLIENT_SECRET"],
    "settings": {"server_url": os.environ["OIDC_ISSUER"]},
}

settings.configure(
    SECRET_KEY=secrets.token_urlsafe(),
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    # The wait for SQLite's one writer is longer than the default, for a loaded machine.
    DATABASES={
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": "db.sqlite3",
            "OPTIONS": {"timeout": 30, "transaction_mode": "IMMEDIATE"},
        }
    },
    INSTALLED_APPS=[
        "django.contrib.auth",
        "django.contrib.contenttypes",
        "django.contrib.sessions",
        "django.contrib.messages",
        "allauth",
        "allauth.account",
        "allauth.socialaccount",
        "allauth.socialaccount.providers.openid_connect",
    ],
    MIDDLEWARE=[
        "django.middleware.security.SecurityMiddleware",
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.middleware.common.CommonMiddleware",
        "django.middleware.csrf.CsrfViewMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
        "django.contrib.messages.middleware.MessageMiddleware",
        "django.middleware.clickjacking.XFrameOptionsMiddleware",
        "allauth.account.middleware.AccountMiddleware",
    ],
    TEMPLATES=[
        {
            "BACKEND": "django.template.backends.django.DjangoTemplates",
            "APP_DIRS": True,
            "OPTIONS": {"context_processors": ["django.template.context_processors.request"]},
        }
    ],
    AUTHENTICATION_BACKENDS=["allauth.account.auth_backends.AuthenticationBackend"],
    EMAIL_BACKEND="django.core.mail.backends.dummy.EmailBackend",
    LOGIN_REDIRECT_URL="/dashboard",
    SOCIALACCOUNT_PROVIDERS={"openid_connect": {"APPS": [BANK]}},
)
django.setup()


def dashboard(request):
    if not request.user.is_authenticated:
        return HttpResponse("Not signed in", status=401)
    return HttpResponse(f"Signed in as {request.user.username} ({request.user.email})", content_type="text/plain")


urlpatterns = [path("accounts/", include("allauth.urls")), path("dashboard", dashboard)]

if __name__ == "__main__":
    call_command("migrate", verbosity=0)
    call_command("runserver", f"127.0.0.1:{os.environ['PORT']}", use_reloader=False)
