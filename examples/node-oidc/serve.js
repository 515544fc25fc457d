// The little of a web framework that the two examples need: routes, and sessions in memory.

import { randomUUID } from "node:crypto";
import { createServer } from "node:http";

/**
 * Each route gets the request's URL and the browser's session, and returns `{ redirect }` or `{ status, json }`.
 * With `signedIn` in that answer, the session gets a new id. If a route throws, the answer is a 401 with the reason.
 */
export function serve(routes) {
  const sessions = new Map();
  const server = createServer(async (request, response) => {
    const sent = /(?:^|; )node_oidc=([\w-]+)/.exec(request.headers.cookie ?? "")?.[1];
    const session = sessions.get(sent) ?? { pending: new Map() };
    let answer;
    try {
      const url = new URL(request.url, `http://${request.headers.host}`);
      answer = (await routes[url.pathname]?.(url, session)) ?? { status: 404, json: { error: "No such page." } };
    } catch (error) {
      const reasons = [error.message, error.error, error.cause?.message];
      answer = { status: 401, json: { error: reasons.filter(Boolean).join(": ") } };
    }
    // Someone else may know the id from before the sign-in.
    if (answer.signedIn || (!sessions.has(sent) && session.pending.size > 0)) {
      const id = randomUUID();
      sessions.delete(sent);
      sessions.set(id, session);
      response.setHeader("set-cookie", `node_oidc=${id}; Path=/; HttpOnly; SameSite=${sameSite(request)}`);
    }
    response.setHeader("cache-control", "no-store");
    if (answer.redirect) {
      response.writeHead(302, { location: String(answer.redirect) }).end();
    } else {
      response.writeHead(answer.status ?? 200, { "content-type": "application/json" }).end(JSON.stringify(answer.json));
    }
  });
  server.listen(Number(process.env.PORT ?? 3000), "127.0.0.1");
}

/** Returns the sign-in that this browser began with the callback's state. Each is taken once. */
export function takePending(url, session) {
  const state = url.searchParams.get("state");
  const pending = session.pending.get(state);
  if (!session.pending.delete(state)) throw new Error("The state is not that of a sign-in begun in this browser.");
  return pending;
}

/**
 * In online banking's frame, browsers keep only a cookie that is SameSite=None, Secure and Partitioned. A tab gets the
 * same, or a browser would keep two of one name. Browsers send Sec-Fetch-Dest only to HTTPS and to localhost.
 */
function sameSite(request) {
  return request.headers["sec-fetch-dest"] ? "None; Secure; Partitioned" : "Lax";
}
