// Auth.js with a custom OpenID provider and no database. Its own page at /auth/signin has the one button to press.

import { ExpressAuth, getSession } from "@auth/express";
import express from "express";

const { env } = process;
const config = {
  secret: crypto.randomUUID(),
  providers: [
    {
      id: "bank",
      name: "Bank",
      type: "oidc",
      issuer: env.OIDC_ISSUER,
      clientId: env.OIDC_CLIENT_ID,
      clientSecret: env.OIDC_CLIENT_SECRET,
    },
  ],
};

function dashboard(request, response) {
  return getSession(request, config).then((session) => (session ? response.json(session) : response.sendStatus(401)));
}

const app = express();
app.use("/auth", ExpressAuth(config));
app.get(["/", "/dashboard"], dashboard);
app.listen(Number(env.PORT), "127.0.0.1");
