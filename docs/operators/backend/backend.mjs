// A backend behind Gerbang, which verifies each call's assertion. It needs Node 18 or later.
// Usage: node backend.mjs GERBANG_PUBLIC_URL BACKEND_CODE PORT
import { createHash, createPublicKey, randomUUID, verify } from "node:crypto";
import { createServer } from "node:http";

const [issuer, audience, port] = process.argv.slice(2);
const leeway = 5; // seconds by which the two clocks may differ
const maxBody = 1 << 20;

let keys = new Map();
let fetchedAt = -Infinity;
let fetching;

async function fetchKeys() {
  const url = `${issuer}/.well-known/gateway-jwks.json`;
  const published = await (await fetch(url, { signal: AbortSignal.timeout(1000) })).json();
  keys = new Map(published.keys.map((key) => [key.kid, createPublicKey({ key, format: "jwk" })]));
}

// keyOf fetches the keys every five minutes, and for an unknown kid at most once a second.
async function keyOf(kid) {
  if (performance.now() - fetchedAt > (keys.has(kid) ? 300_000 : 1000)) {
    fetchedAt = performance.now();
    fetching = fetchKeys().catch((error) => console.error(`the last keys stay in use: ${error}`));
  }
  await fetching;
  return keys.get(kid);
}

function check(holds, what) {
  if (!holds) throw new Error(`wrong ${what}`);
}

// verifyAssertion returns the claims of an assertion that Gerbang made for this very request.
// The target and the body must be as they arrived, before any framework has decoded them.
async function verifyAssertion(assertion, method, target, body) {
  const parts = (assertion ?? "").split(".");
  check(parts.length === 3, "form");
  const [header, payload, signature] = parts.map((part) => Buffer.from(part, "base64url"));
  const { alg, kid } = JSON.parse(header);
  check(alg === "ES256", "algorithm");
  const key = await keyOf(kid);
  check(key, "key");
  const signed = Buffer.from(`${parts[0]}.${parts[1]}`);
  check(verify("sha256", signed, { key, dsaEncoding: "ieee-p1363" }, signature), "signature");

  const claims = JSON.parse(payload);
  check(claims.iss === issuer, "issuer");
  check(claims.aud === audience, "audience");
  check(Date.now() / 1000 < claims.exp + leeway, "expiry");
  check(claims.htm === method, "method");
  check(claims.htu === target, "path");
  check(claims.body_sha256 === createHash("sha256").update(body).digest("hex"), "body");
  return claims;
}

// Several instances of a backend would share this, in a database.
const seen = new Set();

function isReplay({ jti, exp }) {
  if (seen.has(jti)) return true;
  seen.add(jti);
  setTimeout(() => seen.delete(jti), (exp + leeway + 1) * 1000 - Date.now());
  return false;
}

// handle is where your own services go. This one lets every call succeed.
function handle(claims, body) {
  console.log(`service ${claims.service}, ${claims.mode}, from ${claims.partner.name}`);
  return {
    responseCode: `200${claims.service}00`,
    responseMessage: "Successful",
    referenceNo: randomUUID(),
  };
}

async function answer(request) {
  let claims, body;
  try {
    const chunks = [];
    let size = 0;
    for await (const chunk of request) {
      size += chunk.length;
      check(size <= maxBody, "size");
      chunks.push(chunk);
    }
    body = Buffer.concat(chunks);
    const assertion = request.headers["gerbang-assertion"];
    claims = await verifyAssertion(assertion, request.method, request.url, body);
  } catch (error) {
    return { responseCode: "4010000", responseMessage: `Unauthorized. ${error.message}` };
  }
  // The first of two may have moved money, so a replay's code must not prove that nothing has.
  if (isReplay(claims)) {
    return { responseCode: `409${claims.service}00`, responseMessage: "Conflict" };
  }
  try {
    return await handle(claims, body);
  } catch (error) {
    console.error(error);
    return { responseCode: `500${claims.service}01`, responseMessage: "Internal Server Error" };
  }
}

const server = createServer(async (request, response) => {
  const reply = await answer(request);
  const status = Number(reply.responseCode.slice(0, 3));
  response.writeHead(status, { "Content-Type": "application/json" }).end(JSON.stringify(reply));
});
server.listen(Number(port), "127.0.0.1", () => {
  console.log(`listening at http://127.0.0.1:${server.address().port}`);
});
