// The least that an app does in a sign-in, with no library.

export const CALLBACK = "https://app.example/callback";

export function authorizeUrl(provider, params) {
  const query = { response_type: "code", scope: "openid email", state: "s", nonce: "n", redirect_uri: CALLBACK };
  return `${provider.authorization_endpoint}?${new URLSearchParams({ ...query, client_id: provider.client_id, ...params })}`;
}

export async function authorize(provider, params) {
  const answer = await fetch(authorizeUrl(provider, params), { redirect: "manual" });
  return new URL(answer.headers.get("location")).searchParams.get("code");
}

/** The ID token's claims, or the error. */
export async function redeem(provider, code) {
  const headers = { authorization: `Basic ${btoa(`${provider.client_id}:${provider.client_secret}`)}` };
  const body = new URLSearchParams({ grant_type: "authorization_code", code, redirect_uri: CALLBACK });
  const answer = await (await fetch(provider.token_endpoint, { method: "POST", headers, body })).json();
  return answer.id_token ? JSON.parse(Buffer.from(answer.id_token.split(".")[1], "base64url")) : answer;
}

export async function signIn(provider, params) {
  return redeem(provider, await authorize(provider, params));
}
