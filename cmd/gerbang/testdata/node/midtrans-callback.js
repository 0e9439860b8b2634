// Checks callbacks in the snap format with Midtrans's verifier, which calls nobody. Usage: node midtrans-callback.js input.json
const { SnapBi, SnapBiConfig } = require("midtrans-client");

const { key, notifications } = JSON.parse(require("node:fs").readFileSync(process.argv[2]));
SnapBiConfig.snapBiPublicKey = key;
for (const { Path, Timestamp, Signature, Body } of notifications) {
  const payload = JSON.parse(Body);
  const verified = SnapBi.notification()
    .withNotificationPayload(payload)
    .withSignature(Signature)
    .withTimeStamp(Timestamp)
    .withNotificationUrlPath(Path)
    .isWebhookNotificationVerified();
  console.log(`${verified} ${payload.responseCode} ${payload.latestTransactionStatus}`);
}
