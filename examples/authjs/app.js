// A partner's app that signs customers in through Candescent, for several institutions, with Auth.js on Express.
//
//   npm ci
//   mockidp export handover
//   set -a; . handover/.env; set +a
//   MOCKIDP_EXPORT=handover node app.js
//
// Then open http://localhost:3000/login?fi=example_cu. /logout signs out.
//
// `mockidp check` warns on `asked-bank`: the institution comes from the launch URL, since the ID token does not name it.
// If belonging to an institution grants anything, confirm it with Candescent's Institution-users API.
// It warns on `two-tabs` too: a browser has one sign-in under way, so a second launch ends an unfinished one.
// And it warns on `sign-out-copy`: with no database the session is a cookie, and a copy of that cannot be recalled.

import { Auth, skipCSRFCheck } from "@auth/core";
import { ExpressAuth, getSession } from "@auth/express";
import express from "express";
import { providers } from "./candescent.js";

/**
 * Inside online banking's frame, browsers keep only a cookie with these three. They count localhost as secure.
 * @type {{ options: { sameSite: "none", secure: true, partitioned: true } }}
 */
const framed = { options: { sameSite: "none", secure: true, partitioned: true } };
const SESSION_COOKIE = "authjs.session-token";

/** @type {import("@auth/express").ExpressAuthConfig} */
const config = {
  providers,
  secret: process.env.AUTH_SECRET ?? crypto.randomUUID(),
  basePath: "/auth",
  trustHost: true,
  pages: { signIn: "/refused", error: "/refused" },
  cookies: {
    sessionToken: { name: SESSION_COOKIE, ...framed },
    callbackUrl: framed,
    csrfToken: framed,
    state: framed,
    nonce: framed,
  },
  callbacks: {
    // Key your own records on both. With no database, Auth.js makes up a new user id at every sign-in.
    jwt: ({ token, account }) => (account ? { fi: account.provider, sub: account.providerAccountId } : token),
    session: ({ session, token }) => ({ ...session, user: { id: `${token.fi}/${token.sub}` } }),
  },
};

/**
 * Online banking opens this URL. It begins the sign-in on the server, as `signIn()` does in Next.js.
 * @param {express.Request} request
 * @param {express.Response} response
 */
async function login(request, response) {
  const provider = providers.find(({ id }) => id === request.query.fi);
  if (!provider) {
    response.status(404).send("Unknown institution.");
    return;
  }
  const signIn = new Request(`${request.protocol}://${request.host}/auth/signin/${provider.id}`, {
    method: "POST",
    body: new URLSearchParams({ callbackUrl: "/dashboard" }),
  });
  const started = await Auth(signIn, { ...config, skipCSRFCheck });
  // Whoever was signed in before may not be the customer who launched the app this time.
  response.clearCookie(SESSION_COOKIE, framed.options);
  response.append("Set-Cookie", started.headers.getSetCookie());
  response.redirect(started.headers.get("Location") ?? "/refused");
}

/**
 * @param {express.Request} request
 * @param {express.Response} response
 */
async function dashboard(request, response) {
  const session = await getSession(request, config);
  if (!session) {
    response.status(401).send("Not signed in.");
    return;
  }
  response.set("Cache-Control", "no-store").json(session.user);
}

/**
 * @param {express.Request} _request
 * @param {express.Response} response
 */
function logout(_request, response) {
  response.clearCookie(SESSION_COOKIE, framed.options).send("Signed out.");
}

// oxlint-disable no-async-endpoint-handlers -- Express 5 handles a rejected promise
const app = express();
app.use("/auth", ExpressAuth(config));
app.get("/login", login);
app.get("/dashboard", dashboard);
app.get("/logout", logout);
app.get("/refused", (_request, response) => response.status(401).send("We could not sign you in."));
app.listen(Number(process.env.PORT ?? 3000), "127.0.0.1");
