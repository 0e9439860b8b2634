// A second verifier, written from docs/auditors/audit-format.md alone: node verify.js KEY FILE
const { createHash, createPublicKey, verify } = require("node:crypto");
const { readFileSync } = require("node:fs");
const sha256 = (...parts) => createHash("sha256").update(Buffer.concat(parts)).digest();
const leafHash = (line) => sha256(Buffer.of(0), Buffer.from(line));
const nodeHash = (left, right) => sha256(Buffer.of(1), left, right);

const logKeys = readFileSync(process.argv[2], "utf8").trim().split("\n").map((line) => {
  const [, name, keyHash, key, limit] = line.trim().match(/^([^+]+)\+([^+]+)\+(\S+)(?: (\d+) .*)?$/);
  const x = Buffer.from(key, "base64").subarray(1).toString("base64url");
  return { name, keyHash, limit: Number(limit ?? Infinity), publicKey: createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x } }) };
});
function open(note, signers = logKeys) {
  const [body, signatureLine] = note.split("\n\n");
  const signature = Buffer.from(signatureLine.split(" ")[2], "base64");
  const [origin, size, root] = body.split("\n");
  const key = signers.find(({ name, keyHash, limit }) => name === origin && keyHash === signature.toString("hex", 0, 4) && Number(size) <= limit);
  if (!key || !verify(null, Buffer.from(body + "\n"), key.publicKey, signature.subarray(4))) throw "unsigned";
  return { size: Number(size), root };
}

const [first, ...events] = readFileSync(process.argv[3], "utf8").split("\n").filter(Boolean);
const header = JSON.parse(first), end = open(header.end, logKeys.slice(0, 1));
let root;
if (header.format === "gerbang-audit-proof/1") {
  root = leafHash(events[0]);
  let index = header.position ?? 0, last = end.size - 1;
  for (const sibling of (header.path ?? []).map((hash) => Buffer.from(hash, "base64"))) {
    while (index === last && index % 2 === 0 && index > 0) [index, last] = [index / 2, last / 2];
    root = index % 2 ? nodeHash(sibling, root) : nodeHash(root, sibling);
    [index, last] = [Math.floor(index / 2), Math.floor(last / 2)];
  }
} else {
  const peaks = (header.peaks ?? []).map((hash) => Buffer.from(hash, "base64"));
  const fold = () => peaks.reduceRight((right, left) => nodeHash(left, right));
  let size = header.start ? open(header.start).size : 0;
  if (header.start && fold().toString("base64") !== open(header.start).root) throw "wrong peaks";
  for (const line of events) {
    let hash = leafHash(line);
    for (let n = size++; n % 2; n = (n - 1) / 2) hash = nodeHash(peaks.pop(), hash);
    peaks.push(hash);
  }
  root = size === end.size ? fold() : Buffer.of();
}
console.log(root.toString("base64") === end.root ? `whole: ${events.map((line) => JSON.parse(line)).length}` : "broken");
