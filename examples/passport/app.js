// A partner's app that signs customers in through Candescent, for several institutions, with Passport on Express.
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

import express from "express";
import session from "express-session";
import passport from "passport";
import { CandescentStrategy, institutions } from "./candescent.js";

for (const fi of institutions.keys()) passport.use(fi, new CandescentStrategy(fi));
passport.serializeUser((account, done) => done(null, account));
passport.deserializeUser((/** @type {Express.User} */ account, done) => done(null, account));

/**
 * Online banking opens this URL.
 * @param {express.Request} request
 * @param {express.Response} response
 * @param {express.NextFunction} next
 */
function login(request, response, next) {
  const { fi } = request.query;
  if (typeof fi !== "string" || !institutions.has(fi)) {
    response.status(404).send("Unknown institution.");
    return;
  }
  // Whoever was signed in before may not be the customer who launched the app this time.
  request.session.regenerate((error) => {
    if (error) return next(error);
    const nonce = crypto.randomUUID();
    request.session.pending = { fi, nonce };
    /** @type {passport.AuthenticateOptions & { nonce: string }} */
    const options = { nonce };
    passport.authenticate(fi, options)(request, response, next);
  });
}

/**
 * @param {express.Request} request
 * @param {express.Response} response
 * @param {express.NextFunction} next
 */
function callback(request, response, next) {
  const { pending } = request.session;
  if (!pending) throw new Error("No sign-in was begun in this browser.");
  // Given no code, Passport would begin another sign-in.
  if (!request.query.code) throw new Error(`The bank answered ${request.query.error ?? "with no code"}.`);
  passport.authenticate(pending.fi, { successRedirect: "/dashboard", failWithError: true })(request, response, next);
}

/**
 * @param {unknown} error
 * @param {express.Request} _request
 * @param {express.Response} response
 * @param {express.NextFunction} _next
 */
function refuse(error, _request, response, _next) {
  console.warn("Sign-in refused:", JSON.stringify(String(error)));
  response.status(401).send("We could not sign you in.");
}

/**
 * @param {express.Request} request
 * @param {express.Response} response
 */
function dashboard(request, response) {
  if (!request.user) {
    response.status(401).send("Not signed in.");
    return;
  }
  response.set("Cache-Control", "no-store").json(request.user);
}

/**
 * @param {express.Request} request
 * @param {express.Response} response
 * @param {express.NextFunction} next
 */
function logout(request, response, next) {
  request.session.destroy((error) => (error ? next(error) : response.send("Signed out.")));
}

const app = express();
// express-session sets a Secure cookie only over HTTPS. Browsers count localhost as secure, so this does too.
// Behind a proxy that ends TLS, use `app.set("trust proxy", 1)` in place of this.
Object.defineProperty(app.request, "secure", { value: true });
app.use(
  session({
    secret: process.env.SESSION_SECRET ?? crypto.randomUUID(),
    resave: false,
    saveUninitialized: false,
    // Inside online banking's frame, browsers keep only a cookie with these three.
    cookie: { sameSite: "none", secure: true, partitioned: true },
  }),
);
app.use(passport.session());
app.get("/login", login, refuse);
app.get("/callback", callback, refuse);
app.get("/dashboard", dashboard);
app.get("/logout", logout);
app.listen(Number(process.env.PORT ?? 3000), "127.0.0.1");
