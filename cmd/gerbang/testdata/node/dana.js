// Runs services 37, 38 and 39 through DANA's SDK, and prints the three answers. Usage: node dana.js demo.json
const fs = require("node:fs");
const { Dana } = require("dana-node");
const { Configuration } = require("dana-node/runtime");

const demo = JSON.parse(fs.readFileSync(process.argv[2]));
const client = demo.clients.live;
const api = new Dana({
  partnerId: client.client_id,
  privateKey: fs.readFileSync(client.private_key_file, "utf8"),
  origin: "https://lintas.example",
  env: "sandbox",
}).disbursementApi;
api.configuration = new Configuration({ basePath: demo.base_url });

const order = {
  partnerReferenceNo: `dana-${Date.now()}`,
  customerNumber: demo.wallets.active[0],
  amount: { value: "25000.00", currency: "IDR" },
  additionalInfo: { fundType: "AGENT_TOPUP_FOR_USER_SETTLE" },
};

(async () => {
  const inquiry = await api.danaAccountInquiry(order);
  const topup = await api.transferToDana({ ...order, feeAmount: inquiry.feeAmount, categoryId: 6, notes: "Kopi & roti / café" });
  const status = await api.transferToDanaInquiryStatus({ originalPartnerReferenceNo: order.partnerReferenceNo, serviceCode: "38" });
  console.log(JSON.stringify([inquiry, topup, status]));
})();
