// A backend behind Gerbang, which verifies each call's assertion. It needs Java 17 or later.
// Usage: java Backend.java GERBANG_PUBLIC_URL BACKEND_CODE PORT
import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.io.InputStream;
import java.math.BigInteger;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.URLConnection;
import java.security.*;
import java.security.spec.*;
import java.time.Instant;
import java.util.*;
import java.util.concurrent.Executors;

public class Backend {
    static final int MAX_BODY = 1 << 20;

    public static void main(String[] args) throws IOException {
        Verifier verifier = new Verifier(args[0], args[1]);
        var address = new InetSocketAddress("127.0.0.1", Integer.parseInt(args[2]));
        HttpServer server = HttpServer.create(address, 0);
        server.setExecutor(Executors.newFixedThreadPool(16));
        server.createContext("/", exchange -> {
            try (exchange) {
                answer(verifier, exchange).send(exchange);
            }
        });
        server.start();
        System.out.println("listening at http://127.0.0.1:" + server.getAddress().getPort());
    }

    static Answer answer(Verifier verifier, HttpExchange exchange) throws IOException {
        byte[] body = exchange.getRequestBody().readNBytes(MAX_BODY + 1);
        Map<?, ?> claims;
        try {
            claims = verifier.verify(
                exchange.getRequestHeaders().getFirst("Gerbang-Assertion"),
                exchange.getRequestMethod(),
                exchange.getRequestURI().toString(),
                body);
        } catch (Verifier.Refusal refusal) {
            return new Answer("4010000", "Unauthorized. " + refusal.getMessage());
        }
        // The first of two may have moved money, so a replay's code must not prove that nothing has.
        if (verifier.isReplay(claims)) {
            return new Answer("409" + claims.get("service") + "00", "Conflict");
        }
        return handle(claims, body);
    }

    /** This is where your own services go. This one lets every call succeed. */
    static Answer handle(Map<?, ?> claims, byte[] body) {
        Object service = claims.get("service");
        Object partner = ((Map<?, ?>) claims.get("partner")).get("name");
        System.out.printf("service %s, %s, from %s%n", service, claims.get("mode"), partner);
        return new Answer("200" + service + "00", "Successful");
    }

    record Answer(String code, String message) {
        void send(HttpExchange exchange) throws IOException {
            String json = "{\"responseCode\":\"%s\",\"responseMessage\":\"%s\"}";
            byte[] body = json.formatted(code, message).getBytes(UTF_8);
            exchange.getResponseHeaders().set("Content-Type", "application/json");
            exchange.sendResponseHeaders(Integer.parseInt(code.substring(0, 3)), body.length);
            exchange.getResponseBody().write(body);
        }
    }
}

class Verifier {
    static final int LEEWAY = 5; // seconds by which the two clocks may differ

    static class Refusal extends Exception {
        Refusal(String what) {
            super("wrong " + what);
        }
    }

    private final String issuer;
    private final String audience;
    private Map<Object, PublicKey> keys = Map.of();
    private Instant fetchedAt = Instant.EPOCH;

    // Each jti with its expiry, the oldest first. Several instances would share this, in a database.
    private final Map<Object, Double> seen = new LinkedHashMap<>();

    Verifier(String issuer, String audience) {
        this.issuer = issuer;
        this.audience = audience;
    }

    /**
     * Returns the claims of an assertion that Gerbang made for this very request. The target and
     * the body must be as they arrived, before any framework has decoded them.
     */
    Map<?, ?> verify(String assertion, String method, String target, byte[] body) throws Refusal {
        try {
            Map<?, ?> claims = signedClaims(assertion);
            byte[] digest = MessageDigest.getInstance("SHA-256").digest(body);
            check(issuer.equals(claims.get("iss")), "issuer");
            check(audience.equals(claims.get("aud")), "audience");
            check(claims.get("exp") instanceof Double expiry && !hasPassed(expiry), "expiry");
            check(method.equals(claims.get("htm")), "method");
            check(target.equals(claims.get("htu")), "path");
            check(HexFormat.of().formatHex(digest).equals(claims.get("body_sha256")), "body");
            return claims;
        } catch (GeneralSecurityException | RuntimeException malformed) {
            throw new Refusal("form");
        }
    }

    private Map<?, ?> signedClaims(String assertion) throws Refusal, GeneralSecurityException {
        String[] parts = Objects.requireNonNullElse(assertion, "").split("\\.", -1);
        check(parts.length == 3, "form");
        Map<?, ?> header = Json.object(decode(parts[0]));
        check("ES256".equals(header.get("alg")), "algorithm");
        PublicKey key = keyOf(String.valueOf(header.get("kid")));
        check(key != null, "key");

        byte[] signature = decode(parts[2]);
        check(signature.length == 64, "signature");
        // Java before 17.0.3 takes a signature of zeros for a good one (CVE-2022-21449).
        check(new BigInteger(1, signature, 0, 32).signum() > 0, "signature");
        check(new BigInteger(1, signature, 32, 32).signum() > 0, "signature");
        Signature ecdsa = Signature.getInstance("SHA256withECDSAinP1363Format");
        ecdsa.initVerify(key);
        ecdsa.update((parts[0] + "." + parts[1]).getBytes(UTF_8));
        check(ecdsa.verify(signature), "signature");
        return Json.object(decode(parts[1]));
    }

    synchronized boolean isReplay(Map<?, ?> claims) {
        Iterator<Double> expiries = seen.values().iterator();
        while (expiries.hasNext() && hasPassed(expiries.next() + 1)) {
            expiries.remove();
        }
        return seen.putIfAbsent(claims.get("jti"), (Double) claims.get("exp")) != null;
    }

    /** Fetches the keys every five minutes, and for an unknown kid at most once a second. */
    private synchronized PublicKey keyOf(String kid) {
        if (Instant.now().isAfter(fetchedAt.plusSeconds(keys.containsKey(kid) ? 300 : 1))) {
            try {
                keys = fetchKeys();
            } catch (IOException | GeneralSecurityException | RuntimeException error) {
                System.err.println("the last keys stay in use: " + error);
            }
            fetchedAt = Instant.now();
        }
        return keys.get(kid);
    }

    private Map<Object, PublicKey> fetchKeys() throws IOException, GeneralSecurityException {
        URI url = URI.create(issuer + "/.well-known/gateway-jwks.json");
        URLConnection connection = url.toURL().openConnection();
        connection.setConnectTimeout(1000);
        connection.setReadTimeout(1000);
        List<?> published;
        try (InputStream answer = connection.getInputStream()) {
            published = (List<?>) Json.object(answer.readAllBytes()).get("keys");
        }
        AlgorithmParameters parameters = AlgorithmParameters.getInstance("EC");
        parameters.init(new ECGenParameterSpec("secp256r1"));
        ECParameterSpec curve = parameters.getParameterSpec(ECParameterSpec.class);
        Map<Object, PublicKey> fetched = new HashMap<>();
        for (Object each : published) {
            Map<?, ?> key = (Map<?, ?>) each;
            BigInteger x = new BigInteger(1, decode((String) key.get("x")));
            BigInteger y = new BigInteger(1, decode((String) key.get("y")));
            KeySpec spec = new ECPublicKeySpec(new ECPoint(x, y), curve);
            fetched.put(key.get("kid"), KeyFactory.getInstance("EC").generatePublic(spec));
        }
        return fetched;
    }

    private static boolean hasPassed(double expiry) {
        return Instant.now().getEpochSecond() >= expiry + LEEWAY;
    }

    private static byte[] decode(String text) {
        return Base64.getUrlDecoder().decode(text);
    }

    private static void check(boolean holds, String what) throws Refusal {
        if (!holds) throw new Refusal(what);
    }
}

/** Reads the compact JSON that Gerbang writes, since the JDK has no parser. Use your own. */
class Json {
    private final String text;
    private int at;

    private Json(String text) {
        this.text = text;
    }

    static Map<?, ?> object(byte[] json) {
        return (Map<?, ?>) new Json(new String(json, UTF_8)).value(0);
    }

    private Object value(int depth) {
        if (depth > 8) throw new IllegalArgumentException("the JSON is too deep");
        if (skip("\"")) return string();
        if (skip("{")) {
            Map<Object, Object> members = new HashMap<>();
            for (; !skip("}"); skip(",")) {
                Object name = value(depth + 1);
                skip(":");
                members.put(name, value(depth + 1));
            }
            return members;
        }
        if (skip("[")) {
            List<Object> items = new ArrayList<>();
            for (; !skip("]"); skip(",")) items.add(value(depth + 1));
            return items;
        }
        if (skip("true")) return true;
        if (skip("false")) return false;
        if (skip("null")) return null;
        int start = at;
        while (",]}".indexOf(text.charAt(at)) < 0) at++;
        return Double.valueOf(text.substring(start, at));
    }

    private String string() {
        StringBuilder read = new StringBuilder();
        while (!skip("\"")) {
            if (skip("\\u")) {
                read.append((char) HexFormat.fromHexDigits(text, at, at + 4));
                at += 4;
            } else if (skip("\\")) {
                read.append("\"\\/\b\f\n\r\t".charAt("\"\\/bfnrt".indexOf(text.charAt(at++))));
            } else {
                read.append(text.charAt(at++));
            }
        }
        return read.toString();
    }

    private boolean skip(String token) {
        boolean found = text.startsWith(token, at);
        if (found) at += token.length();
        return found;
    }
}
