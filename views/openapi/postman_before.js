// Signs each request by the SNAP formula that its headers call for. Postman's sandbox has
// hashes in every version, but not RSA, so that is written out here. Nothing is downloaded.
const cryptoJS = require("crypto-js");
const { Buffer: Bytes } = require("buffer");
const { Url } = require("postman-collection");
const uuid = require("uuid");

const variable = (name) => String(pm.variables.get(name) ?? "").trim();
const sha256 = (text) => cryptoJS.SHA256(text).toString();
const timestamp = new Date(Date.now() + 7 * 3600 * 1000).toISOString().slice(0, 19) + "+07:00";

function required(name) {
  if (!variable(name)) throw new Error(`Set ${name} in your environment, and select that environment.`);
  return variable(name);
}

// Splits DER into its elements.
function elements(der) {
  const found = [];
  for (let at = 0; at < der.length; ) {
    const tag = der[at++];
    let length = der[at++];
    if (length > 0x80) {
      const size = length - 0x80;
      length = parseInt(der.slice(at, at + size).toString("hex"), 16);
      at += size;
    }
    if (!(at + length <= der.length)) return [];
    found.push({ tag, content: der.slice(at, at + length) });
    at += length;
  }
  return found;
}

// Reads PKCS#8 or PKCS#1, also when a variable has turned its line ends into spaces or \n.
function privateKey() {
  const base64 = required("privateKey").replace(/-----[A-Z ]+-----|\\[rn]|\s/g, "");
  const inside = (der) => elements(elements(der)[0]?.content ?? []);
  let parts = inside(Bytes.from(base64, "base64"));
  if (parts[2]?.tag === 0x04) parts = inside(parts[2].content);
  if (parts.length < 9 || parts.some((part) => part.tag !== 0x02)) {
    throw new Error("privateKey must be the whole text of your RSA private key's PEM file, with no passphrase.");
  }
  const number = (part) => BigInt("0x" + part.content.toString("hex"));
  return { modulus: number(parts[1]), exponent: number(parts[3]) };
}

// SHA256withRSA is RSASSA-PKCS1-v1_5, of RFC 8017.
function signWithKey(text) {
  const { modulus, exponent } = privateKey();
  const digits = Math.ceil(modulus.toString(16).length / 2) * 2;
  const digestInfo = "003031300d060960864801650304020105000420" + sha256(text);
  const message = BigInt("0x0001" + digestInfo.padStart(digits - 4, "f"));
  let signature = BigInt(1);
  for (const bit of exponent.toString(2)) {
    signature = (signature * signature) % modulus;
    if (bit === "1") signature = (signature * message) % modulus;
  }
  return Bytes.from(signature.toString(16).padStart(digits, "0"), "hex").toString("base64");
}

// Fills in the URL now, and escapes it, so that what is signed is what is sent.
function settleTarget() {
  const unsafe = /[^\w\-.~:/?#[\]@!$&()*+,;=%]+/g;
  const escape = (text) => encodeURIComponent(text).replace(/'/g, "%27");
  const url = pm.variables.replaceIn(pm.request.url.toString()).replace(unsafe, escape);
  pm.request.update({ url });
  return new Url(url).getPathWithQuery();
}

// Fills in the body likewise, and takes out the white space outside its strings.
function settleBody() {
  if (!pm.request.body?.raw) return "";
  const body = pm.variables.replaceIn(pm.request.body.raw).replace(/("(?:[^"\\]|\\.)*")|\s+/g, "$1");
  pm.request.body.update(body);
  return body;
}

// Signs with the client secret if there is a token, and otherwise with the private key.
function signTransaction(token) {
  const parts = [pm.request.method, settleTarget(), token, sha256(settleBody()), timestamp];
  const text = parts.filter(Boolean).join(":");
  const signature = token
    ? cryptoJS.HmacSHA512(text, required("clientSecret")).toString(cryptoJS.enc.Base64)
    : signWithKey(text);
  pm.variables.set("snapSignature", signature);
}

// A token is kept in the environment until a minute before it ends.
function withToken(use) {
  const owner = `${required("clientId")} at ${required("baseUrl")}`;
  const fresh = Date.now() < Number(variable("accessTokenEnds"));
  if (fresh && variable("accessTokenOwner") === owner && variable("accessToken")) {
    return use(variable("accessToken"));
  }
  pm.environment.unset("accessToken");
  const request = {
    method: "POST",
    url: required("baseUrl") + "/v1.0/access-token/b2b",
    header: {
      "Content-Type": "application/json",
      "X-CLIENT-KEY": required("clientId"),
      "X-TIMESTAMP": timestamp,
      "X-SIGNATURE": signWithKey(`${required("clientId")}|${timestamp}`),
    },
    body: { mode: "raw", raw: '{"grantType":"client_credentials"}' },
  };
  pm.sendRequest(request, (error, response) => {
    if (error || response.code !== 200) {
      // Postman would not show an error that is thrown from here.
      return pm.test("A token is given", () => pm.expect.fail(error ? error.message : response.text()));
    }
    const { accessToken, expiresIn } = response.json();
    pm.environment.set("accessToken", accessToken);
    pm.environment.set("accessTokenOwner", owner);
    pm.environment.set("accessTokenEnds", Date.now() + (Number(expiresIn) - 60) * 1000);
    use(accessToken);
  });
}

const sends = (name) => pm.request.headers.all().some((h) => !h.disabled && h.key.toLowerCase() === name);

// The reference stays until you clear it, so a second press of Send repeats the same order.
if (!variable("reference")) pm.environment.set("reference", "TEST-" + uuid.v4().slice(0, 13));
pm.variables.set("snapTimestamp", timestamp);
pm.variables.set("snapExternalId", uuid.v4());
pm.variables.set("snapPartnerId", variable("partnerId") || required("clientId"));

if (sends("x-client-key")) {
  pm.variables.set("snapSignature", signWithKey(`${required("clientId")}|${timestamp}`));
} else if (sends("authorization") && variable("asymmetric") !== "true") {
  required("clientSecret");
  withToken(signTransaction);
} else if (sends("x-signature")) {
  pm.request.headers.remove("Authorization");
  signTransaction("");
}
