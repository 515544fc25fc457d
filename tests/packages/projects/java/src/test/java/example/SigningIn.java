package example;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse.BodyHandlers;
import java.util.Base64;
import mockidp.junit.Provider;

/** The least that an app does in a sign-in, with no library. */
final class SigningIn {
    private static final HttpClient HTTP = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    private static final String CALLBACK = "redirect_uri=https://app.example/callback";

    private SigningIn() {}

    /** Returns the code. */
    static String authorize(Provider bank) throws Exception {
        String query = "?response_type=code&scope=openid&state=s&nonce=n&client_id=" + bank.clientId() + "&" + CALLBACK;
        HttpRequest request = HttpRequest.newBuilder(URI.create(bank.authorizationEndpoint() + query)).build();
        String callback = HTTP.send(request, BodyHandlers.discarding()).headers().firstValue("Location").orElseThrow();
        return callback.replaceFirst(".*[?&]code=([^&]*).*", "$1");
    }

    /** Returns the token endpoint's answer. */
    static String redeem(Provider bank, String code) throws Exception {
        String basic = Base64.getEncoder().encodeToString((bank.clientId() + ":" + bank.clientSecret()).getBytes(UTF_8));
        HttpRequest request = HttpRequest.newBuilder(URI.create(bank.tokenEndpoint()))
                .headers("Authorization", "Basic " + basic, "Content-Type", "application/x-www-form-urlencoded")
                .POST(HttpRequest.BodyPublishers.ofString("grant_type=authorization_code&code=" + code + "&" + CALLBACK))
                .build();
        return HTTP.send(request, BodyHandlers.ofString()).body();
    }
}
