// Passkeys, which no browser offers without script. The browser's answer is sent in place of a TOTP code.

const encode = (buffer) =>
  btoa(String.fromCharCode(...new Uint8Array(buffer))).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
const decode = (text) => Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));

// A challenge is asked for at the last moment, since a page may stay open for longer than one lasts.
async function challenge() {
  const answer = await fetch("/passkey-challenge");
  if (!answer.ok) throw new Error(answer.statusText);
  return decode(await answer.text());
}

function describe(credential, parts) {
  const response = Object.fromEntries(parts.map((part) => [part, encode(credential.response[part])]));
  return JSON.stringify({ id: credential.id, rawId: credential.id, type: credential.type, response });
}

async function get() {
  const credential = await navigator.credentials.get({ publicKey: { challenge: await challenge() } });
  return describe(credential, ["clientDataJSON", "authenticatorData", "signature"]);
}

async function create(form, { site, account, user, held }) {
  const name = account || form.elements.email.value;
  // A second try replaces the passkey that a refused form left in the device. No other account's has this handle.
  const id = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(`${location.pathname} ${user}`));
  const [es256, eddsa, rs256] = [-7, -8, -257];
  const credential = await navigator.credentials.create({
    publicKey: {
      challenge: await challenge(),
      rp: { name: site },
      user: { id, name, displayName: name },
      pubKeyCredParams: [es256, eddsa, rs256].map((alg) => ({ type: "public-key", alg })),
      authenticatorSelection: { residentKey: "required" },
      excludeCredentials: (held ? held.split(" ") : []).map((text) => ({ type: "public-key", id: decode(text) })),
    },
  });
  return describe(credential, ["clientDataJSON", "attestationObject"]);
}

// send submits a form with the code that ask returns, if any, and with the new passkey that it may be for.
async function send(form, ask) {
  const failure = form.querySelector("[data-passkey-failure]");
  failure.hidden = true;
  try {
    const code = await ask?.();
    const made = form.elements.passkey_secret;
    if (made) made.value = await create(form, made.dataset);
    if (code) form.addEventListener("formdata", ({ formData }) => formData.set("code", code), { once: true });
    form.submit();
  } catch {
    failure.hidden = false;
  }
}

const isAddress = /^[\d.]+$|:/.test(location.hostname);
if (window.PublicKeyCredential && !isAddress) {
  for (const part of document.querySelectorAll("[data-passkey-part]")) part.hidden = false;

  document.addEventListener("click", ({ target }) => {
    const button = target.closest("[data-passkey]");
    if (!button) return;
    send(button.form, button.dataset.passkey === "get" ? get : () => create(button.form, button.dataset));
  });

  document.addEventListener("submit", (event) => {
    if (!event.target.elements.passkey_secret) return;
    event.preventDefault();
    send(event.target);
  });
}
