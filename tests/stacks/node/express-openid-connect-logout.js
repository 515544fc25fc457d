// express-openid-connect with back-channel logout, which needs a store for the sessions that have ended.

import express from "express";
import { auth } from "express-openid-connect";

/** @typedef {(error: unknown, value?: any) => void} Done */

const { env } = process;
const ended = new Map();
const store = {
  get: (/** @type {string} */ key, /** @type {Done} */ done) => done(null, ended.get(key)),
  set: (/** @type {string} */ key, /** @type {unknown} */ value, /** @type {Done=} */ done) =>
    done?.(null, ended.set(key, value)),
  destroy: (/** @type {string} */ key, /** @type {Done=} */ done) => done?.(null, ended.delete(key)),
};
const app = express();
app.use(
  auth({
    issuerBaseURL: env.OIDC_ISSUER,
    baseURL: `http://127.0.0.1:${env.PORT}`,
    clientID: env.OIDC_CLIENT_ID,
    clientSecret: env.OIDC_CLIENT_SECRET,
    secret: crypto.randomUUID(),
    authorizationParams: { response_type: "code" },
    idpLogout: true,
    backchannelLogout: { store },
  }),
);
app.get(["/", "/dashboard"], (request, response) => response.json(request.oidc.user));
app.listen(Number(env.PORT), "127.0.0.1");
