import json
import os
import secrets
from pathlib import Path

# Candescent has no discovery and no JWKS URL. It hands over files.
HANDOVER = Path(os.environ["MOCKIDP_EXPORT"])
INSTITUTIONS = json.loads((HANDOVER / "institutions.json").read_text("utf-8"))["fi_configurations"]
JWKS = json.loads((HANDOVER / "jwks.json").read_text("utf-8"))

# allauth keys an account on `provider_id` and `sub`, so each institution is an app of its own.
SOCIALACCOUNT_PROVIDERS = {
    "openid_connect": {
        "provider_class": "candescent.CandescentProvider",
        "SCOPE": os.environ["OIDC_SCOPE"].split(),
        "APPS": [
            {
                "provider_id": fi,
                "name": institution["fi_name"],
                "client_id": os.environ["OIDC_CLIENT_ID"],
                "secret": os.environ["OIDC_CLIENT_SECRET"],
                "settings": {
                    "issuer": os.environ["OIDC_ISSUER"],
                    "authorization_endpoint": institution["authorization_endpoint"],
                    "token_endpoint": os.environ["OIDC_TOKEN_ENDPOINT"],
                    "token_auth_method": "client_secret_basic",
                },
            }
            for fi, institution in INSTITUTIONS.items()
        ],
    }
}
SOCIALACCOUNT_ADAPTER = "candescent.AccountAdapter"
SOCIALACCOUNT_ONLY = True
SOCIALACCOUNT_REQUESTS_TIMEOUT = 4
# Two customers can share an email, and one person can bank at two institutions.
ACCOUNT_UNIQUE_EMAIL = False
ACCOUNT_EMAIL_VERIFICATION = "none"
LOGIN_REDIRECT_URL = "/dashboard"

# Inside online banking's frame, browsers keep only a cookie that is Secure, SameSite=None and Partitioned.
# They count localhost as secure. XFrameOptionsMiddleware is left out, since it would forbid the frame.
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
SESSION_COOKIE_SAMESITE = CSRF_COOKIE_SAMESITE = "None"
MESSAGE_STORAGE = "django.contrib.messages.storage.session.SessionStorage"
MIDDLEWARE = [
    "middleware.partition_cookies",
    "django.middleware.security.SecurityMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "allauth.account.middleware.AccountMiddleware",
]

SECRET_KEY = os.environ.get("SECRET_KEY") or secrets.token_urlsafe(50)
ALLOWED_HOSTS = ["localhost", "127.0.0.1"]
ROOT_URLCONF = "urls"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "allauth",
    "allauth.account",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
]
DATABASES = {
    "default": {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": "db.sqlite3",
        "OPTIONS": {"timeout": 30, "transaction_mode": "IMMEDIATE"},
    }
}
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {"context_processors": ["django.template.context_processors.request"]},
    }
]
