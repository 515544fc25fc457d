import { literal } from "../quote.js";

/**
 * Where a sample app must listen to be reached at this address.
 * @param {string} address
 */
export function listener(address) {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  return { port: url?.port || "3000", path: literal(url?.pathname || "/") };
}
