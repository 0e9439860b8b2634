// Runs parts of a Postman collection with newman, in several environments. It reads them
// from standard input, and prints what was sent and answered in each.
const { readFileSync } = require("node:fs");
const { promisify } = require("node:util");
const newman = require("newman");

const { collection, runs } = JSON.parse(readFileSync(0, "utf8"));

// As a user would, give a request a query and a body that are hard to sign.
const edited = collection.item.flatMap((folder) => folder.item).find((item) => item.id === "service-11");
edited.request.url.query = [{ key: "note", value: "é 'a' {{$guid}}" }];
edited.request.body.raw = '{\n  "partnerReferenceNo": "a  \\"b\\" é $& {{$guid}}"\n}\n';

async function run({ services, environment }) {
  const calls = [];
  const values = Object.entries(environment).map(([key, value]) => ({ key, value }));
  const options = { collection, environment: { values }, folder: services.map((code) => "service-" + code) };
  const start = (done) =>
    newman.run(options, done).on("request", (_, { request, response }) => {
      calls.push({ host: request.url.getRemote(), token: request.headers.has("Authorization"), ...response?.json() });
    });
  const summary = await promisify(start)();
  return {
    calls,
    failures: summary.run.failures.map((failure) => failure.error.message),
    collection: JSON.stringify(summary.collection),
  };
}

(async () => {
  const results = [];
  for (const one of runs) results.push(await run(one));
  console.log(JSON.stringify(results));
})();
