import secrets

from allauth.socialaccount.models import SocialAccount
from allauth.socialaccount.providers.oauth2.views import OAuth2CallbackView
from candescent import CandescentAdapter
from django.conf import settings
from django.contrib.auth import logout
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import path
from django.views.decorators.cache import never_cache


def login(request: HttpRequest) -> HttpResponse:
    """Online banking opens this URL."""
    fi = request.GET.get("fi")
    if fi not in settings.INSTITUTIONS:
        return HttpResponse("Unknown institution.", status=404)
    # Whoever was signed in before may not be the customer who launched the app this time.
    logout(request)
    nonce = secrets.token_urlsafe()
    request.session.update({"fi": fi, "nonce": nonce})
    provider = CandescentAdapter(request, fi).get_provider()
    to_the_bank: HttpResponse = provider.redirect(request, process="login", auth_params={"nonce": nonce})
    return to_the_bank


def callback(request: HttpRequest) -> HttpResponse:
    if "fi" not in request.session:
        return HttpResponse("No sign-in was begun in this browser.", status=401)
    view = OAuth2CallbackView.adapter_view(CandescentAdapter(request, request.session["fi"]))
    response: HttpResponse = view(request)
    return response


@never_cache
def dashboard(request: HttpRequest) -> HttpResponse:
    if not request.user.is_authenticated:
        return HttpResponse("Not signed in.", status=401)
    account = SocialAccount.objects.get(user=request.user)
    return JsonResponse({"fi": account.provider, "sub": account.uid})


def sign_out(request: HttpRequest) -> HttpResponse:
    logout(request)
    return HttpResponse("Signed out.")


# allauth's own URLs are left out: online banking is the only way in.
urlpatterns = [path("login", login), path("callback", callback), path("dashboard", dashboard), path("logout", sign_out)]
