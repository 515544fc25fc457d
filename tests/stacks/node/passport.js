// Passport with passport-openidconnect, which has no discovery and is given its endpoints.

import express from "express";
import session from "express-session";
import passport from "passport";
import OpenIDConnectStrategy from "passport-openidconnect";

const { env } = process;
const options = {
  issuer: env.OIDC_ISSUER,
  authorizationURL: env.OIDC_AUTHORIZATION_ENDPOINT,
  tokenURL: env.OIDC_TOKEN_ENDPOINT,
  clientID: env.OIDC_CLIENT_ID,
  clientSecret: env.OIDC_CLIENT_SECRET,
  callbackURL: "/callback",
  scope: ["profile", "email"],
};
passport.use(new OpenIDConnectStrategy(options, (_issuer, profile, done) => done(null, profile)));
passport.serializeUser((user, done) => done(null, user));
passport.deserializeUser((user, done) => done(null, user));

const app = express();
app.use(session({ secret: crypto.randomUUID(), resave: false, saveUninitialized: false }));
app.use(passport.session());
app.get("/login", passport.authenticate("openidconnect"));
app.get("/callback", passport.authenticate("openidconnect", { successRedirect: "/dashboard" }));
app.get("/dashboard", (request, response) => (request.user ? response.json(request.user) : response.sendStatus(401)));
app.listen(Number(env.PORT), "127.0.0.1");
