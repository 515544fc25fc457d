// The Aspect's half of the sign-in. It runs in a page of online banking, and app.py is its back end.

/**
 * Returns the back end's session. Send its token there as `Authorization: Bearer …`.
 * @param {string} clientId
 * @param {string} backEndUrl
 * @returns {Promise<{ sessionToken: string, expiresIn: number }>}
 */
export async function signIn(clientId, backEndUrl) {
  // This request is to the bank's own origin, so it carries the bank session's cookie.
  const issued = await fetch(`/feng-bff/live/v1/aspect/token?${new URLSearchParams({ clientId })}`);
  if (!issued.ok) throw new Error(`Online banking gave no code: ${issued.status}.`);
  const { token: code } = await issued.json();

  const answer = await fetch(backEndUrl, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ code }),
    credentials: "omit",
    signal: AbortSignal.timeout(5000),
  });
  if (!answer.ok) throw new Error(`The back end gave no session: ${answer.status}.`);
  return answer.json();
}
