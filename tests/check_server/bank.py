"""A bank that meets every rule of Plaid's, until `flaws` names one to break. It shares no code with the mock."""

import base64
import hashlib
import json
import secrets
import threading
import time
from urllib.parse import unquote, urlencode

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa
from flask import Flask, Response, jsonify, redirect, request
from grading import CLIENT_ID, PASSWORD, PLAID_URI, SECRET, Graded
from markupsafe import escape
from werkzeug.serving import WSGIRequestHandler, make_server

KEY, OTHER_KEY = (rsa.generate_private_key(65537, 2048) for _ in range(2))
LOGIN, ONE_TIME_CODE, DAY = "ada.example", "481516", 86_400
FILLS = [f"username={LOGIN}", f"password={PASSWORD}", f"otp={ONE_TIME_CODE}", "channel=Text message", "terms=yes"]
DIRECTIONS = [*(part for pair in FILLS for part in ("--fill", pair)), "--click", "Allow", "--cancel", "Cancel"]
PAGES = {
    "password": """<input name=username><input type=password name=password><input name=promo>
        <input type=checkbox name=remember><button name=do value=cancel>Cancel</button><button>Sign in</button>""",
    "code": """<select name=channel><option value=voice>Call<option value=sms>Text message</select>
        <input name=otp><input name=phone value="555 0100" readonly><input type=submit value=Verify>""",
    "consent": """<input type=radio name=span value=day><input type=radio name=span value=year checked>
        <input type=checkbox name=terms required><button name=do value=later>Remind me later</button>
        <button name=do value=allow>Allow</button><button name=do value=cancel>Cancel</button>""",
}


class Quiet(WSGIRequestHandler):
    def log(self, *_):
        pass


class Bank:
    def __init__(self):
        self.flask = Flask(__name__)
        self.server = make_server("127.0.0.1", 0, self.flask, threaded=True, request_handler=Quiet)
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        self.flask.add_url_rule("/<path:path>", "all", self.answer, methods=["GET", "POST"])
        self.reset()
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()

    def reset(self):
        self.flaws, self.secret = set(), SECRET
        # Functions that answer in place of a path's own, and edits of the discovery document.
        self.replaced, self.metadata = {}, {}
        self.requests, self.wrong_passwords, self.issued = [], 0, []
        self.sign_ins, self.sessions, self.codes, self.tokens = {}, set(), {}, {}

    def grade(self, folder, *flags, **options):
        flags = [*DIRECTIONS, "--api-url", f"{self.url}/fdx/", *flags]
        return Graded(folder, self.url, *flags, **{"secret": self.secret} | options)

    def answer(self, path):
        self.requests.append((path, list(request.args.items(multi=True)), request.form.to_dict()))
        name = path.rsplit("/", 1)[-1].replace("-", "_")
        return (self.replaced.get(name) or getattr(self, name, lambda: ("No such page", 404)))()

    def pick(self, sound, **flawed):
        return next((value for flaw, value in flawed.items() if flaw in self.flaws), sound)

    def new(self):
        self.issued.append(secrets.token_urlsafe(24))
        return self.issued[-1]

    def openid_configuration(self):
        endpoints = {"authorization": "authorize", "token": "token", "userinfo": "userinfo"}
        document = {f"{name}_endpoint": f"{self.url}/{path}" for name, path in endpoints.items()} | {
            "issuer": self.pick(self.url, other_issuer=f"{self.url}/other"),
            "jwks_uri": f"{self.url}/jwks",
            "introspection_endpoint": f"{self.url}/introspect",
            "response_types_supported": self.pick(["code"], no_code_advertised=["code id_token"]),
            "scopes_supported": self.pick(["openid", "offline_access"], no_offline_advertised=["openid"]),
            "code_challenge_methods_supported": ["S256"],
        }
        if "no_userinfo" in self.flaws:
            del document["userinfo_endpoint"]
        return document | self.metadata

    def jwks(self):
        key = jwt.algorithms.RSAAlgorithm.to_jwk(self.pick(KEY.public_key(), private_jwks=KEY), as_dict=True)
        return self.pick({"keys": [key | {"kid": "one"}]}, locked_jwks=("Sign in first", 401), bare_jwks=key)

    def authorize(self):
        asked = request.args.to_dict()
        uri = asked.get("redirect_uri", "")
        is_trusted = self.pick(
            uri == PLAID_URI,
            uri_by_prefix=uri.startswith(PLAID_URI),
            uri_by_host=uri == PLAID_URI or uri.startswith("https://cdn.plaid.com."),
            uri_unparsed=uri == PLAID_URI or (uri and "://" not in uri),
        )
        if not uri and self.flaws & {"uri_missing_redirects", "uri_missing_defaults"}:
            asked["redirect_uri"] = PLAID_URI
            if "uri_missing_redirects" in self.flaws:
                return self.back(asked, error="invalid_request")
        elif not is_trusted or asked["client_id"] != CLIENT_ID:
            return "<h1>That redirect_uri is invalid</h1><form action=/search><input name=q><button>Go</button>", 400
        if error := self.fault_in(asked):
            return self.back(asked, error=error)
        if request.cookies.get("session") in self.sessions and self.pick(False, keeps_session=True):
            return self.back(asked, code=self.code_for(asked))
        csrf = secrets.token_hex()
        self.sign_ins[csrf] = asked
        response = redirect("/sign-in")
        response.set_cookie("csrf", csrf, httponly=True, samesite="Strict")
        return response

    def fault_in(self, asked):
        faults = [
            ("unsupported_response_type", asked["response_type"] != "code" and "any_type" not in self.flaws),
            ("invalid_scope", asked["scope"] != "openid offline_access" and "any_scope" not in self.flaws),
            ("invalid_request", len(request.args.getlist("scope")) > 1 and "any_repeat" not in self.flaws),
            ("invalid_request", "demands_nonce" in self.flaws and "nonce" not in asked),
            ("invalid_request", "demands_pkce" in self.flaws and "code_challenge" not in asked),
        ]
        return next((error for error, applies in faults if applies), None)

    def back(self, asked, **answer):
        state = asked["state"]
        if "code" in answer:
            state = self.pick(state, cuts_state=state[:32])
        elif answer["error"] == "access_denied":
            state = self.pick(state, cancel_loses_state="")
        mark = self.pick("?", in_fragment="#")
        return redirect(f"{asked['redirect_uri']}{mark}{urlencode(answer | {'state': state})}")

    def code_for(self, asked):
        code = self.new()
        self.codes[code] = asked | {"sub": self.pick("c-0012345", short_sub="123456", new_sub=self.new())}
        self.codes[code]["sub"] = self.pick(self.codes[code]["sub"], email_sub="ada@example.com", login_sub=LOGIN)
        return code

    def page(self, name, problem=""):
        hidden = (
            f"<input type=hidden name=csrf value={request.cookies['csrf']}><input type=hidden name=page value={name}>"
        )
        search = "<form action=/search><input name=q><button>Search</button></form>"
        return f"{search}<p>{escape(problem)}</p><form method=post action=/sign-in>{hidden}{PAGES[name]}</form>"

    def sign_in(self):
        form, asked = request.form, self.sign_ins[request.cookies["csrf"]]
        if "text/html" not in request.headers["Accept"]:
            return "Not acceptable", 406
        if request.method == "GET":
            return self.page("password")
        if form["csrf"] != request.cookies["csrf"] or request.headers["Origin"] != self.url:
            return "CSRF check failed", 403
        if form["page"] == "password" and (form["username"], form["password"]) != (LOGIN, PASSWORD):
            self.wrong_passwords += 1
            return self.page("password", f"The password {form['password']} is invalid.")
        if form.get("do") == "cancel":
            if form["page"] == "consent" and "consent_cancel_stays" in self.flaws:
                return "You have cancelled."
            return self.back(asked, error=self.pick("access_denied", cancel_other_error="server_error"))
        if form["page"] == "password":
            return self.page("code")
        if form["page"] == "code":
            is_right = (form["otp"], form["channel"], form["phone"]) == (ONE_TIME_CODE, "sms", "555 0100")
            return self.page("consent") if is_right else self.page("code", "That code is invalid.")
        assert (form["do"], form["span"], form["terms"]) == ("allow", "year", "on")
        return self.finish(asked)

    def finish(self, asked):
        session, response = self.new(), self.back(asked, code=self.code_for(asked))
        self.sessions.add(session)
        response.set_cookie("session", session)
        return response

    def token(self):
        form, basic = request.form, request.authorization
        sent = (basic.username, basic.password) if basic else None
        if sent and "decodes_basic" in self.flaws:
            sent = tuple(map(unquote, sent))
        sent = self.pick(sent, post_only=(form.get("client_id"), form.get("client_secret")))
        if sent != (CLIENT_ID, self.secret) and "any_secret" not in self.flaws:
            return {"error": "invalid_client", "error_description": f"{sent} {request.headers}"}, 401
        return self.redeem(form) if form["grant_type"] == "authorization_code" else self.refresh(form)

    def redeem(self, form):
        if "refuses_extras" in self.flaws and "prompt" in form:
            return {"error": "invalid_request"}, 400
        code = form["code"]
        if "code_by_prefix" in self.flaws:
            code = next((known for known in self.codes if known[:12] == code[:12]), code)
        grant = self.pick(self.codes.pop, code_reusable=self.codes.get)(code, None)
        digest = hashlib.sha256(form.get("code_verifier", "").encode()).digest()
        challenge = self.pick(base64.urlsafe_b64encode(digest).decode().rstrip("="), pkce_in_hex=digest.hex())
        if (
            not grant
            or (form["redirect_uri"] != grant["redirect_uri"] and "any_token_uri" not in self.flaws)
            or (grant.get("code_challenge", challenge) != challenge and "any_verifier" not in self.flaws)
        ):
            return {"error": "invalid_grant"}, 400
        grant = grant | {"id_token": self.id_token(grant["sub"]), "refreshes": 0, "customer": self.new()}
        body = self.body_for(grant)
        for field in ("access_token", "id_token", "refresh_token", "expires_in", "token_type"):
            if f"no_{field}" in self.flaws:
                del body[field]
        response = jsonify(body)
        response.headers["Cache-Control"] = self.pick("private, no-store", cacheable="no-cache")
        return response

    def body_for(self, grant):
        access, refresh = self.new(), self.new()
        self.tokens[access] = self.tokens[refresh] = grant
        lifetime = self.pick(900, in_milliseconds=900_000, as_date=int(time.time()) + 900, long_lived=DAY)
        tokens = {"access_token": access, "refresh_token": refresh, "id_token": grant["id_token"]}
        return tokens | {"expires_in": lifetime, "token_type": "bearer"}

    def id_token(self, sub, key=KEY):
        now = int(time.time())
        claims = {
            "iss": self.pick(self.url, wrong_iss=f"{self.url}/"),
            "aud": self.pick([CLIENT_ID], wrong_aud="someone-else"),
            "exp": self.pick(now + 600, expired=now - 600, exp_in_milliseconds=now * 1000),
            "iat": now,
            "jti": self.pick(secrets.token_hex(), no_jti=""),
            "sub": sub,
        }
        key, algorithm = self.pick((key, "RS256"), other_key=(OTHER_KEY, "RS256"), hs256=(SECRET, "HS256"))
        self.issued.append(jwt.encode(claims, key, algorithm, {"kid": "one"}))
        return self.issued[-1]

    def refresh(self, form):
        if "refresh_demands_scope" in self.flaws and "scope" not in form:
            return {"error": "invalid_request"}, 400
        grant = self.tokens.pop(form["refresh_token"], None)
        if not grant and "any_refresh_token" in self.flaws:
            grant = next(iter(self.tokens.values()))
        if not grant or (grant["refreshes"] and "one_refresh" in self.flaws):
            error = self.pick("invalid_grant", bad_refresh_other_error="invalid_request")
            return {"error_code": error}, self.pick(400, bad_refresh_401=401)
        grant["refreshes"] += 1
        sub, key = self.pick(grant["sub"], refresh_other_sub="c-7654321"), self.pick(KEY, refresh_other_key=OTHER_KEY)
        body = self.body_for(grant) | {"id_token": self.pick(self.id_token(sub, key), same_id_token=grant["id_token"])}
        return {field: value for field, value in body.items() if f"refresh_no_{field}" not in self.flaws}

    def introspect(self):
        return {"active": True, "exp": time.time() + self.pick(397, short_refresh=365) * DAY}

    def bearer(self):
        return self.tokens.get(request.authorization.token)

    def userinfo(self):
        if "userinfo_refuses" in self.flaws:
            return "", 401, {"WWW-Authenticate": 'Bearer error="invalid_token"'}
        return {"sub": self.pick(self.bearer()["sub"], userinfo_other_sub="c-7654321")}

    def accounts(self):
        if not self.bearer() and "api_any_token" not in self.flaws:
            return {"code": self.pick(602, api_other_code=401)}, self.pick(401, api_403=403)
        account = {"accountCategory": "DEPOSIT_ACCOUNT", "accountId": "a1", "productName": "Checking", "status": "OPEN"}
        whole = account | {"currency": {"currencyCode": "USD"}}
        accounts = [whole, self.pick(whole, no_currency=account)]
        return Response(json.dumps(self.pick({"accounts": accounts}, bare_accounts=accounts)))

    def current(self):
        return {"customerId": self.pick("c-0012345", no_customer_id="", new_customer_id=self.bearer()["customer"])}
