// Runs services 73, 37, 38 and 39 through Midtrans's SDK, and prints the last three answers. Usage: node midtrans.js demo.json
const fs = require("node:fs");
const { randomUUID } = require("node:crypto");
const { SnapBi, SnapBiConfig } = require("midtrans-client");

const demo = JSON.parse(fs.readFileSync(process.argv[2]));
const client = demo.clients.other;
Object.assign(SnapBiConfig, {
  SNAP_BI_SANDBOX_BASE_URL: demo.base_url,
  snapBiClientId: client.client_id,
  snapBiPartnerId: client.client_id,
  snapBiChannelId: "95221",
  snapBiClientSecret: client.client_secret,
  snapBiPrivateKey: fs.readFileSync(client.private_key_file, "utf8"),
});

const order = {
  partnerReferenceNo: `midtrans-${Date.now()}`,
  customerNumber: demo.wallets.active[1],
  amount: { value: "25000.00", currency: "IDR" },
};

(async () => {
  const { accessToken } = await new SnapBi("").getAccessToken();
  const call = (path, body) => {
    const request = new SnapBi("").withAccessToken(accessToken).withBody(body);
    request.apiPath = path;
    return request.createConnection(randomUUID());
  };
  const inquiry = await call("/v1.0/emoney/account-inquiry", order);
  const topup = await call("/v1.0/emoney/topup", { ...order, notes: "Kopi & roti / café" });
  const status = await call("/v1.0/emoney/topup-status", { originalReferenceNo: topup.referenceNo, serviceCode: "38" });
  console.log(JSON.stringify([inquiry, topup, status]));
})();
