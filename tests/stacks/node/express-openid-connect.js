// express-openid-connect. One default is changed: it would use the implicit flow, and this asks for a code.

import express from "express";
import { auth } from "express-openid-connect";

const { env } = process;
const app = express();
app.use(
  auth({
    issuerBaseURL: env.OIDC_ISSUER,
    baseURL: `http://127.0.0.1:${env.PORT}`,
    clientID: env.OIDC_CLIENT_ID,
    clientSecret: env.OIDC_CLIENT_SECRET,
    secret: crypto.randomUUID(),
    authorizationParams: { response_type: "code" },
  }),
);
app.get(["/", "/dashboard"], (request, response) => response.json(request.oidc.user));
app.listen(Number(env.PORT), "127.0.0.1");
