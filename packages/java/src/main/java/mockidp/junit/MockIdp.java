package mockidp.junit;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandlers;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.StringJoiner;

/**
 * A running mock. It stops at {@link #stop}, at the end of a {@code try} block, or when the JVM ends.
 *
 * <p>The keys of options can be in camel case or in snake case.
 */
public final class MockIdp implements AutoCloseable {
    private static final Duration CALL_TIME = Duration.ofSeconds(60);

    private final Server server;
    private final String plainConsoleUrl;
    private final Optional<String> adminToken;
    private final HttpClient http =
            HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).proxy(HttpClient.Builder.NO_PROXY).build();

    private MockIdp(Server server) {
        this.server = server;
        // The console also answers plain HTTP under --tls, so its certificate need not be trusted.
        plainConsoleUrl = server.consoleUrl.replaceFirst("^https:", "http:");
        adminToken = Binary.flagValue(server.flags, "--admin-token").or(() -> Binary.variable("MOCKIDP_ADMIN_TOKEN"));
    }

    /** Starts a mock on free ports, with the seed {@code tests}. The flags go to {@code mockidp serve}. */
    public static MockIdp start(String... flags) {
        return new MockIdp(new Server(List.of(flags)));
    }

    /** The providers' base URL. */
    public String url() {
        return server.url;
    }

    /** The base URL of the console, the downloads and the control API. */
    public String consoleUrl() {
        return server.consoleUrl;
    }

    /** The provider {@code candescent}. */
    public Provider provider() {
        return provider("candescent");
    }

    /** Its issuer, endpoints, client id and client secret. */
    public Provider provider(String name) {
        JsonNode providers = control("GET", "info").path("providers");
        if (!providers.has(name)) {
            StringJoiner names = new StringJoiner(", ");
            providers.fieldNames().forEachRemaining(names::add);
            throw new MockIdpException("there is no OpenID provider named " + name + ". There are: " + names);
        }
        return Provider.of(providers.get(name));
    }

    /** Writes the files that a bank hands over, with this mock's address in them. Returns the folder. */
    public Path export(Path folder) {
        List<String> arguments = new ArrayList<>(List.of("export", "--public-url=" + url()));
        arguments.addAll(server.flags);
        arguments.addAll(List.of("--", folder.toString()));
        Binary.Done done = Binary.run(arguments);
        if (done.status() != 0) {
            throw new MockIdpException("mockidp could not export: " + done.stderr());
        }
        return folder;
    }

    /** Gives the next sign-in this scenario: a name, or a whole scenario as a map. */
    public JsonNode arm(Object scenario) {
        return arm(scenario, Map.of());
    }

    /** The options are those of {@code POST armed}, such as {@code user} and {@code times}. */
    public JsonNode arm(Object scenario, Map<String, ?> options) {
        Map<String, Object> order = Json.inSnakeCase(options);
        order.put("scenario", scenario);
        return control("POST", "armed", order);
    }

    /** What has been armed since the last reset, and how often each has acted. */
    public List<JsonNode> armed() {
        return Json.items(control("GET", "armed"));
    }

    /** Withdraws all that is armed, which {@link #verify} then no longer asks about. */
    public void disarm() {
        control("DELETE", "armed");
    }

    /** Throws {@link FaultNeverActed} unless each armed scenario has acted. */
    public void verify() {
        List<String> idle = armed().stream().filter(entry -> !hasActed(entry)).map(Causes::describeIdle).toList();
        if (!idle.isEmpty()) {
            throw new FaultNeverActed(String.join("\n", idle));
        }
    }

    /** Adds or replaces a user until the next reset. The fields are those of {@code [[users]]} in the config. */
    public void putUser(String id, Map<String, ?> fields) {
        control("PUT", "users/" + encode(id), Json.inSnakeCase(fields));
    }

    /** Closes a customer's account: they cannot sign in, and their tokens are refused. */
    public void disableUser(String id) {
        control("POST", "users/" + encode(id) + "/disable");
    }

    /** Opens a closed account again. */
    public void enableUser(String id) {
        control("POST", "users/" + encode(id) + "/enable");
    }

    /** Adds or replaces a client until the next reset. The fields are those of {@code [[clients]]} in the config. */
    public void putClient(String id, Map<String, ?> fields) {
        control("PUT", "clients/" + encode(id), Json.inSnakeCase(fields));
    }

    /**
     * Ends codes and tokens, as withdrawing consent does, and returns how many of each kind still worked.
     *
     * <p>The filters are {@code provider}, {@code clientId} and {@code user}.
     */
    public JsonNode revokeGrants(Map<String, ?> filters) {
        return control("POST", "grants/revoke", Json.inSnakeCase(filters));
    }

    /** Makes access tokens expire now, and leaves refresh tokens alone. It filters as {@link #revokeGrants} does. */
    public JsonNode expireAccessTokens(Map<String, ?> filters) {
        return control("POST", "grants/expire", Json.inSnakeCase(filters));
    }

    /** Makes a new signing key, and returns its id. The options are {@code activate} and {@code keepOld}. */
    public String rotateKey(String provider, Map<String, Boolean> options) {
        return changeKey("keys/rotate", provider, options);
    }

    /** Signs with the key that was published ahead, and returns its id. The option is {@code keepOld}. */
    public String activateKey(String provider, Map<String, Boolean> options) {
        return changeKey("keys/activate", provider, options);
    }

    /** Makes every code, token and session this many seconds older. */
    public void advanceClock(long seconds) {
        control("POST", "clock/advance", Map.of("seconds", seconds));
    }

    /** The journal, newest first. */
    public List<JsonNode> flows() {
        return flows(Map.of());
    }

    /** The filters are those of {@code GET flows}, such as {@code user} and {@code outcome}. */
    public List<JsonNode> flows(Map<String, ?> filters) {
        StringJoiner query = new StringJoiner("&");
        Json.inSnakeCase(filters).forEach((name, value) -> query.add(encode(name) + "=" + encode(value.toString())));
        return Json.items(control("GET", "flows?" + query));
    }

    /** The latest flows as text, with the cause and the fix of each refusal. */
    public String explain() {
        return Causes.describeFlows(flows(Map.of("limit", Causes.FLOWS_SHOWN)));
    }

    /**
     * Grades an app, and throws {@link CheckFailed} if a scenario fails.
     *
     * <p>Each option is a flag of {@code mockidp check}: {@code loginUrl} is {@code --login-url}, a list repeats its
     * flag, and {@code true} gives a flag that takes no value.
     */
    public JsonNode check(Map<String, ?> options) {
        Map<String, Object> all = new LinkedHashMap<>(Map.of("server", plainConsoleUrl));
        adminToken.ifPresent(token -> all.put("admin_token", token));
        Binary.flagValue(server.flags, "--config").ifPresent(config -> all.put("config", config));
        all.putAll(Json.inSnakeCase(options));
        return Check.run(all);
    }

    /** Returns the mock to its state at start. */
    public void reset() {
        control("POST", "reset");
    }

    /** Makes a call of the control API that has no body. */
    public JsonNode control(String method, String path) {
        return control(method, path, null);
    }

    /** Makes any call of the control API, such as {@code control("POST", "tokens", Map.of())}, and returns its JSON. */
    public JsonNode control(String method, String path, Object body) {
        HttpRequest.Builder request = HttpRequest.newBuilder(URI.create(plainConsoleUrl + "/control/v1/" + path))
                .method(method, body == null ? BodyPublishers.noBody() : BodyPublishers.ofString(Json.write(body)))
                .header("Content-Type", "application/json")
                .timeout(CALL_TIME);
        adminToken.ifPresent(token -> request.header("Authorization", "Bearer " + token));
        HttpResponse<String> answer = send(request.build());
        if (answer.statusCode() >= 400) {
            boolean isProblem = answer.headers().firstValue("Content-Type").orElse("").contains("problem+json");
            String detail = isProblem ? Json.parse(answer.body()).path("detail").asText() : answer.body();
            throw new MockIdpException("mockidp refused " + method + " " + path + ": " + detail);
        }
        return Json.parse(answer.body());
    }

    /** Returns once the process has ended. */
    public void stop() {
        server.stop();
    }

    @Override
    public void close() {
        stop();
    }

    /** A scenario with no faults, such as {@code happy-path}, has done all that it can once a flow has taken it. */
    private boolean hasActed(JsonNode entry) {
        if (entry.path("fired").asInt() > 0) {
            return true;
        }
        boolean isFaultless = Json.items(control("GET", "scenarios")).stream()
                .anyMatch(known -> known.path("name").equals(entry.path("scenario")) && known.path("points").isEmpty());
        return isFaultless && entry.path("taken").asInt() > 0;
    }

    private String changeKey(String path, String provider, Map<String, Boolean> options) {
        Map<String, Object> order = Json.inSnakeCase(options);
        order.put("provider", provider);
        return control("POST", path, order).path("kid").asText();
    }

    private HttpResponse<String> send(HttpRequest request) {
        try {
            return http.send(request, BodyHandlers.ofString(UTF_8));
        } catch (IOException error) {
            throw new MockIdpException("mockidp does not answer at " + consoleUrl(), error);
        } catch (InterruptedException error) {
            Thread.currentThread().interrupt();
            throw new MockIdpException("a call to mockidp was interrupted", error);
        }
    }

    private static String encode(String text) {
        return URLEncoder.encode(text, UTF_8).replace("+", "%20");
    }
}
