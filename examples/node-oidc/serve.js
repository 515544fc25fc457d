// The little of a web framework that the two examples need: routes, and sessions in memory.

import { randomUUID } from "node:crypto";
import { createServer } from "node:http";

/**
 * Each route gets the request's URL and the browser's session, and returns `{ redirect }` or `{ status, json }`.
 * If it throws, the session is emptied and the answer is a 401 with the reason.
 */
export function serve(routes) {
  const sessions = new Map();
  const server = createServer(async (request, response) => {
    const id = /(?:^|; )node_oidc=([\w-]+)/.exec(request.headers.cookie ?? "")?.[1];
    const session = sessions.get(id) ?? { id: randomUUID() };
    let answer;
    try {
      const url = new URL(request.url, `http://${request.headers.host}`);
      answer = (await routes[url.pathname]?.(url, session)) ?? { status: 404, json: { error: "No such page." } };
      sessions.set(session.id, session);
    } catch (error) {
      sessions.delete(session.id);
      const reasons = [error.message, error.error, error.cause?.message];
      answer = { status: 401, json: { error: reasons.filter(Boolean).join(": ") } };
    }
    // In online banking's frame, browsers keep only a cookie that is SameSite=None, Secure and Partitioned.
    const site = request.headers["sec-fetch-dest"] === "iframe" ? "None; Secure; Partitioned" : "Lax";
    response.setHeader("set-cookie", `node_oidc=${session.id}; Path=/; HttpOnly; SameSite=${site}`);
    if (answer.redirect) {
      response.writeHead(302, { location: String(answer.redirect) }).end();
    } else {
      response.writeHead(answer.status ?? 200, { "content-type": "application/json" }).end(JSON.stringify(answer.json));
    }
  });
  server.listen(Number(process.env.PORT ?? 3000), "127.0.0.1");
}
