// Runs a virtual account, a QRIS code and a direct debit through Midtrans's SDK, and prints each answer by name.
// Usage: node midtrans-forwarded.js demo.json
const fs = require("node:fs");
const { randomInt, randomUUID } = require("node:crypto");
const { SnapBi, SnapBiConfig } = require("midtrans-client");

const demo = JSON.parse(fs.readFileSync(process.argv[2]));
const client = demo.clients.other;
Object.assign(SnapBiConfig, {
  isProduction: false,
  SNAP_BI_SANDBOX_BASE_URL: demo.base_url,
  SNAP_BI_PRODUCTION_BASE_URL: demo.base_url,
  snapBiClientId: client.client_id,
  snapBiPartnerId: client.client_id,
  snapBiChannelId: "95221",
  snapBiClientSecret: client.client_secret,
  snapBiPrivateKey: fs.readFileSync(client.private_key_file, "utf8"),
});

const amount = { value: "25000.00", currency: "IDR" };
const merchantId = "M-1001";
const customerNo = String(randomInt(1e9, 1e10));
const account = { partnerServiceId: "   88899", customerNo, virtualAccountNo: `   88899${customerNo}` };
const trxId = randomUUID();
const bill = { ...account, virtualAccountName: "Kopi & roti / café", trxId, totalAmount: amount };
const inquiry = { ...account, inquiryRequestId: trxId, additionalInfo: { merchantId } };
const code = { partnerReferenceNo: randomUUID(), merchantId, amount };
const debit = {
  partnerReferenceNo: randomUUID(),
  merchantId,
  payOptionDetails: [{ payMethod: "DANA", payOption: "DANA", transAmount: amount }],
};

(async () => {
  const answers = {};
  answers.createAccount = await SnapBi.va().withBody(bill).createPayment(randomUUID());
  answers.queryAccount = await SnapBi.va().withBody(inquiry).getStatus(randomUUID());
  answers.cancelAccount = await SnapBi.va().withBody({ ...account, trxId }).cancel(randomUUID());
  answers.queryAgain = await SnapBi.va().withBody(inquiry).getStatus(randomUUID());
  answers.makeCode = await SnapBi.qris().withBody(code).createPayment(randomUUID());
  answers.queryCode = await SnapBi.qris()
    .withBody({ originalPartnerReferenceNo: code.partnerReferenceNo, merchantId, serviceCode: "47" })
    .getStatus(randomUUID());
  answers.debit = await SnapBi.directDebit().withBody(debit).createPayment(randomUUID());
  console.log(JSON.stringify(answers));
})();
