// Runs a transfer to a bank and a direct debit through DANA's SDK, and prints each answer by name.
// Usage: node dana-forwarded.js demo.json
const fs = require("node:fs");
const { randomUUID } = require("node:crypto");
const { Dana } = require("dana-node");
const { Configuration } = require("dana-node/runtime");

const demo = JSON.parse(fs.readFileSync(process.argv[2]));
const client = demo.clients.live;
const { disbursementApi, paymentGatewayApi } = new Dana({
  partnerId: client.client_id,
  privateKey: fs.readFileSync(client.private_key_file, "utf8"),
  origin: "https://lintas.example",
  env: "sandbox",
});
for (const api of [disbursementApi, paymentGatewayApi]) {
  api.configuration = new Configuration({ basePath: demo.base_url });
}

const amount = { value: "25000.00", currency: "IDR" };
const transfer = {
  partnerReferenceNo: randomUUID(),
  customerNumber: "6281234567890",
  beneficiaryAccountNumber: "9900000200",
  beneficiaryBankCode: "002",
  amount,
  additionalInfo: { fundType: "MERCHANT_WITHDRAW_FOR_CORPORATE" },
};
const inquiry = { ...transfer, additionalInfo: { ...transfer.additionalInfo, beneficiaryBankCode: "002" } };
const order = {
  partnerReferenceNo: randomUUID(),
  merchantId: "M-1001",
  amount,
  urlParams: [{ url: "https://lintas.example/paid", type: "PAY_RETURN", isDeeplink: "N" }],
};

// The SDK throws a refusal.
const refusal = (error) => error.rawResponse ?? Promise.reject(error);

(async () => {
  const answers = {};
  answers.inquiry = await disbursementApi.bankAccountInquiry(inquiry).catch(refusal);
  answers.transfer = await disbursementApi.transferToBank(transfer).catch(refusal);
  answers.debit = await paymentGatewayApi.createOrder(order).catch(refusal);
  console.log(JSON.stringify(answers));
})();
