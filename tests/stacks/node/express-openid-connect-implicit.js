// express-openid-connect with no default changed: it asks for an ID token alone, by form_post.

import express from "express";
import { auth } from "express-openid-connect";

const { env } = process;
const app = express();
app.use(
  auth({
    issuerBaseURL: env.OIDC_ISSUER,
    baseURL: `http://127.0.0.1:${env.PORT}`,
    clientID: env.OIDC_CLIENT_ID,
    secret: crypto.randomUUID(),
  }),
);
app.get(["/", "/dashboard"], (request, response) => response.json(request.oidc.user));
app.listen(Number(env.PORT), "127.0.0.1");
