const isJSON = /json/.test(pm.response.headers.get("Content-Type") ?? "");
const answer = isJSON ? pm.response.json() : {};

// A token can end early, as when its key is revoked. The next request then asks for another.
if (pm.response.code === 401) pm.environment.unset("accessTokenEnds");
if (answer.responseCode === "2007400") pm.environment.set("customerToken", answer.accessToken);

pm.test("The call succeeds", () => {
  const said = [answer.responseCode, answer.responseMessage].join(" ");
  pm.expect(pm.response.code, said).to.be.within(200, 299);
});
