package example;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.net.CookieManager;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.Map;
import mockidp.junit.MockIdp;
import mockidp.junit.MockIdpExtension;
import mockidp.junit.Scenario;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.SpringBootConfiguration;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.test.context.SpringBootTest;
import org.springframework.security.core.annotation.AuthenticationPrincipal;
import org.springframework.security.oauth2.core.oidc.user.OidcUser;
import org.springframework.test.context.DynamicPropertyRegistry;
import org.springframework.test.context.DynamicPropertySource;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** Spring Security on its default settings, told of the mock only by the extension's properties. */
@SpringBootTest(
        classes = SpringTest.App.class,
        webEnvironment = SpringBootTest.WebEnvironment.RANDOM_PORT,
        properties = {"server.address=127.0.0.1", "spring.security.oauth2.client.registration.bank.scope=openid,email"})
class SpringTest {
    @RegisterExtension
    static final MockIdpExtension MOCKIDP = new MockIdpExtension("--login=auto");

    @DynamicPropertySource
    static void useTheMock(DynamicPropertyRegistry registry) {
        Map<String, String> properties = MOCKIDP.server().provider("standard").springProperties("bank");
        properties.forEach((name, value) -> registry.add(name, () -> value));
    }

    @Value("${local.server.port}")
    int port;

    @Test
    void aCustomerSignsIn(MockIdp mockidp) throws Exception {
        mockidp.putUser("ada", Map.of("givenName", "Ada", "email", "new@example.com"));
        assertEquals("Signed in as new@example.com", signIn());
    }

    @Test
    @Scenario({"bad-nonce", "wrong-issuer"})
    void forgedTokensAreRefused() throws Exception {
        assertTrue(signIn().contains("Login with OAuth 2.0"));
        assertTrue(signIn().contains("Login with OAuth 2.0"));
    }

    private String signIn() throws Exception {
        HttpClient browser = HttpClient.newBuilder()
                .cookieHandler(new CookieManager())
                .followRedirects(HttpClient.Redirect.NORMAL)
                .build();
        URI start = URI.create("http://127.0.0.1:" + port + "/oauth2/authorization/bank");
        return browser.send(HttpRequest.newBuilder(start).build(), HttpResponse.BodyHandlers.ofString()).body();
    }

    @SpringBootConfiguration
    @EnableAutoConfiguration
    @RestController
    static class App {
        @GetMapping("/")
        String home(@AuthenticationPrincipal OidcUser user) {
            return "Signed in as " + user.getEmail();
        }
    }
}
