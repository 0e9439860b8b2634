// The same receiver as receiver.php, in Node.
const { createHash, createHmac } = require("node:crypto");
const sorted = (value) => (value && typeof value === "object" ? Object.fromEntries(Object.keys(value).sort().map((key) => [key, sorted(value[key])])) : value);
for (const { Target, Header, Body } of JSON.parse(require("node:fs").readFileSync("deliveries.json"))) {
  const hash = createHash("sha256").update(JSON.stringify(sorted(JSON.parse(Body)))).digest("hex");
  const text = ["POST", Target, Header.Authorization[0].slice(7), hash, Header["X-Timestamp"][0]].join(":");
  process.stdout.write(createHmac("sha512", process.argv[2]).update(text).digest("hex") === Header["X-Signature"][0] ? "+" : "-");
}
