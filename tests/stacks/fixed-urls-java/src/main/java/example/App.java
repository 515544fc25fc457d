package example;

import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.source.ImmutableJWKSet;
import com.nimbusds.jose.proc.JWSVerificationKeySelector;
import com.nimbusds.jose.proc.SecurityContext;
import com.nimbusds.jose.util.JSONObjectUtils;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.proc.DefaultJWTClaimsVerifier;
import com.nimbusds.jwt.proc.DefaultJWTProcessor;
import com.nimbusds.oauth2.sdk.ResponseType;
import com.nimbusds.oauth2.sdk.Scope;
import com.nimbusds.oauth2.sdk.auth.ClientSecretBasic;
import com.nimbusds.oauth2.sdk.auth.Secret;
import com.nimbusds.oauth2.sdk.id.ClientID;
import com.nimbusds.oauth2.sdk.id.State;
import com.nimbusds.oauth2.sdk.pkce.CodeChallengeMethod;
import com.nimbusds.oauth2.sdk.pkce.CodeVerifier;
import com.nimbusds.oauth2.sdk.util.URLUtils;
import com.nimbusds.openid.connect.sdk.AuthenticationRequest;
import com.nimbusds.openid.connect.sdk.AuthenticationResponseParser;
import com.nimbusds.openid.connect.sdk.Nonce;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.File;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;

/** An app with production's URLs in its code, for two banks and Credicorp. With MISTAKE set, it forgets the nonce. */
public final class App {
    private static final String CREDICORP = "https://sso.credicorp.co.uk";
    private static final Map<String, String> AUTHORIZE_URLS = Map.of(
            "first", "https://online.first-bank.example/usr-engage-olb/beta/v1/tpv-sso-authorize",
            "second", "https://secure.second-bank.example/usr-engage-olb/beta/v1/tpv-sso-authorize",
            "credicorp", CREDICORP + "/authorize");
    private static final int PORT = Integer.parseInt(System.getenv("PORT"));
    private static final URI CALLBACK = URI.create("http://127.0.0.1:" + PORT + "/callback");
    private static final ClientID CLIENT = new ClientID(System.getenv("OIDC_CLIENT_ID"));
    private static final HttpClient HTTP = HttpClient.newHttpClient();
    /** Both maps are keyed by the browser's cookie. */
    private static final Map<String, Pending> PENDING = new ConcurrentHashMap<>();
    private static final Map<String, String> ACCOUNTS = new ConcurrentHashMap<>();

    private record Pending(String way, State state, Nonce nonce, CodeVerifier verifier) {
        boolean isCredicorp() {
            return way.equals("credicorp");
        }
    }

    private App() {}

    public static void main(String[] args) throws IOException {
        if (!"127.0.0.1".equals(System.getProperty("https.proxyHost"))) {
            throw new IllegalStateException("Start this app with --proxy. Without it, the app would call the real vendors.");
        }
        var server = HttpServer.create(new InetSocketAddress("127.0.0.1", PORT), 0);
        server.createContext("/login/", App::login);
        server.createContext("/callback", App::callback);
        server.createContext("/dashboard", exchange -> {
            var account = ACCOUNTS.get(cookie(exchange));
            answer(exchange, account == null ? 401 : 200, account == null ? "Not signed in" : "Signed in as " + account);
        });
        server.setExecutor(Executors.newCachedThreadPool());
        server.start();
    }

    private static void login(HttpExchange exchange) throws IOException {
        var way = exchange.getRequestURI().getPath().substring("/login/".length());
        var pending = new Pending(way, new State(), new Nonce(), new CodeVerifier());
        var request = new AuthenticationRequest.Builder(ResponseType.CODE, new Scope("openid"), CLIENT, CALLBACK)
                .endpointURI(URI.create(AUTHORIZE_URLS.get(way))).state(pending.state).nonce(pending.nonce);
        if (pending.isCredicorp()) {
            request.codeChallenge(pending.verifier, CodeChallengeMethod.S256);
        }
        PENDING.put(newCookie(exchange), pending);
        redirect(exchange, request.build().toURI().toString());
    }

    private static void callback(HttpExchange exchange) throws IOException {
        try {
            var pending = PENDING.remove(cookie(exchange));
            var response = AuthenticationResponseParser.parse(CALLBACK.resolve(exchange.getRequestURI()));
            require(pending != null && pending.state.equals(response.getState()), "wrong state");
            var claims = verify(pending, redeem(pending, response.toSuccessResponse().getAuthorizationCode().getValue()));
            require(!claims.getSubject().isEmpty(), "no subject");
            require(claims.getIssueTime().toInstant().isBefore(Instant.now().plusSeconds(60)), "issued in the future");
            var isOwn = pending.nonce.getValue().equals(claims.getClaim("nonce"));
            require(isOwn || System.getenv("MISTAKE") != null, "wrong nonce");
            ACCOUNTS.put(newCookie(exchange), pending.way + " " + claims.getSubject());
            redirect(exchange, "/dashboard");
        } catch (Exception error) {
            System.out.println("Sign-in refused: " + error);
            answer(exchange, 400, "The sign-in failed");
        }
    }

    private static String redeem(Pending pending, String code) throws Exception {
        var url = "https://api.candescent.com/oauth2/v1/token";
        var form = new HashMap<>(Map.of("grant_type", List.of("authorization_code"), "code", List.of(code),
                "redirect_uri", List.of(CALLBACK.toString())));
        if (pending.isCredicorp()) {
            url = CREDICORP + "/token";
            form.put("code_verifier", List.of(pending.verifier.getValue()));
        }
        var credentials = new ClientSecretBasic(CLIENT, new Secret(System.getenv("OIDC_CLIENT_SECRET")));
        var request = HttpRequest.newBuilder(URI.create(url)).timeout(Duration.ofSeconds(5))
                .header("Authorization", credentials.toHTTPAuthorizationHeader())
                .header("Content-Type", "application/x-www-form-urlencoded")
                .POST(HttpRequest.BodyPublishers.ofString(URLUtils.serializeParameters(form)));
        var answer = HTTP.send(request.build(), HttpResponse.BodyHandlers.ofString());
        require(answer.statusCode() == 200, "the token endpoint answered " + answer.statusCode());
        return JSONObjectUtils.getString(JSONObjectUtils.parse(answer.body()), "id_token");
    }

    private static JWTClaimsSet verify(Pending pending, String idToken) throws Exception {
        var isCredicorp = pending.isCredicorp();
        // Nimbus fetches the keys with HttpURLConnection, so both of the JDK's clients go through the proxy.
        var keys = isCredicorp
                ? JWKSet.load(URI.create(CREDICORP + "/.well-known/jwks.json").toURL(), 5000, 5000, 0)
                : JWKSet.load(new File(System.getenv("OIDC_JWKS_FILE")));
        var issuer = new JWTClaimsSet.Builder().issuer(isCredicorp ? CREDICORP : "https://www.digitalinsight.com");
        var processor = new DefaultJWTProcessor<SecurityContext>();
        processor.setJWSKeySelector(new JWSVerificationKeySelector<>(
                isCredicorp ? JWSAlgorithm.ES256 : JWSAlgorithm.RS256, new ImmutableJWKSet<>(keys)));
        processor.setJWTClaimsSetVerifier(new DefaultJWTClaimsVerifier<>(
                isCredicorp ? CLIENT.getValue() : null, issuer.build(), Set.of("sub", "iat", "exp")));
        return processor.process(idToken, null);
    }

    private static void require(boolean holds, String cause) {
        if (!holds) {
            throw new IllegalArgumentException(cause);
        }
    }

    private static String cookie(HttpExchange exchange) {
        return String.valueOf(exchange.getRequestHeaders().getFirst("Cookie"));
    }

    private static String newCookie(HttpExchange exchange) {
        var cookie = "session=" + UUID.randomUUID();
        exchange.getResponseHeaders().add("Set-Cookie", cookie + "; Path=/; HttpOnly; SameSite=Lax");
        return cookie;
    }

    private static void redirect(HttpExchange exchange, String url) throws IOException {
        exchange.getResponseHeaders().add("Location", url);
        answer(exchange, 302, "Moved");
    }

    private static void answer(HttpExchange exchange, int status, String text) throws IOException {
        var body = text.getBytes(StandardCharsets.UTF_8);
        exchange.getResponseHeaders().add("Content-Type", "text/plain; charset=utf-8");
        exchange.sendResponseHeaders(status, body.length);
        try (var stream = exchange.getResponseBody()) {
            stream.write(body);
        }
    }
}
