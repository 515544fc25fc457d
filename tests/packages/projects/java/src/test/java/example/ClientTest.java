package example;

import static example.SigningIn.authorize;
import static example.SigningIn.redeem;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import mockidp.junit.CheckFailed;
import mockidp.junit.MockIdp;
import mockidp.junit.MockIdpException;
import mockidp.junit.MockIdpExtension;
import mockidp.junit.Provider;
import mockidp.junit.Scenario;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@ExtendWith(MockIdpExtension.class)
class ClientTest {
    @ParameterizedTest
    @ValueSource(strings = {"candescent", "standard"})
    @Scenario({"expired-code", "happy-path"})
    void scenariosAreArmedOnceAndInOrder(String name, MockIdp mockidp) throws Exception {
        Provider bank = mockidp.provider(name);
        assertTrue(redeem(bank, authorize(bank)).contains("invalid_grant"));
        assertTrue(redeem(bank, authorize(bank)).contains("id_token"));
    }

    @Test
    void usersAndTheClock(MockIdp mockidp) throws Exception {
        mockidp.putUser("kim / é?", Map.of("givenName", "Kim"));
        mockidp.control("POST", "demo", Map.of("provider", "standard", "user", "kim / é?"));
        mockidp.arm("bad-nonce", Map.of("clientId", "another"));
        String code = authorize(mockidp.provider());
        assertEquals(1, mockidp.flows(Map.of("user", "kim / é?")).size());
        mockidp.advanceClock(3600);
        assertTrue(redeem(mockidp.provider(), code).contains("invalid_grant"));
        mockidp.disarm();
    }

    @Test
    void grantsCustomersSecretsAndKeys(MockIdp mockidp) throws Exception {
        Provider bank = mockidp.provider("standard");
        redeem(bank, authorize(bank));
        assertEquals(1, mockidp.expireAccessTokens(Map.of("user", "ada")).path("access_tokens").asInt());
        assertEquals(1, mockidp.revokeGrants(Map.of("clientId", bank.clientId())).path("refresh_tokens").asInt());
        String code = authorize(bank);
        mockidp.disableUser("ada");
        assertTrue(redeem(bank, code).contains("invalid_grant"));
        mockidp.enableUser("ada");
        mockidp.putClient(bank.clientId(),
                Map.of("provider", "standard", "secret", "new", "oldSecret", bank.clientSecret(), "anyRedirectUri", true));
        assertTrue(redeem(bank, authorize(bank)).contains("id_token"));
        assertTrue(mockidp.explain().contains("old_secret"));
        String published = mockidp.rotateKey("credicorp", Map.of("activate", false));
        assertEquals(published, mockidp.activateKey("credicorp", Map.of("keepOld", false)));
    }

    @Test
    void exportWritesThisMocksFiles(MockIdp mockidp, @TempDir Path folder) throws Exception {
        String text = Files.readString(mockidp.export(folder).resolve(".env"));
        assertTrue(text.contains(mockidp.url()) && text.contains(mockidp.provider().clientSecret()));
    }

    @Test
    void mistakesAreNamed(MockIdp mockidp) {
        assertRefused("nearest: bad-nonce", () -> mockidp.arm("bad-nounce"));
        assertRefused("oneid", () -> mockidp.provider("one-id"));
        assertRefused("no-such", () -> MockIdp.start("--scenario=no-such"));
    }

    @Test
    void aMockWithTlsATokenAndItsOwnKeysIsSteeredAllTheSame(MockIdp mockidp) {
        MockIdp other = MockIdp.start("--tls", "--admin-token", "secret", "--ephemeral");
        assertTrue(other.url().startsWith("https:"));
        assertNotEquals(mockidp.provider().clientSecret(), other.provider().clientSecret());
        other.stop();
        assertRefused("does not answer", other::reset);
    }

    @Test
    void checkReturnsItsReportOrThrows() {
        String app = System.getenv("APP_URL");
        String[] flags = {System.getenv("APP_FLAG"), "--config", System.getenv("APP_CONFIG"), "--admin-token=a"};
        try (MockIdp mockidp = MockIdp.start(flags)) {
            var sound = Map.of("loginUrl", app + "/login", "probeUrl", app + "/dashboard", "only", List.of("bad-*", "alg-none"));
            assertTrue(mockidp.check(sound).at("/summary/pass").asInt() >= 4);
            var unfair = Map.of("loginUrl", app + "/login", "probeUrl", app + "/dashboard", "only", "unfair");
            assertEquals(1, assertThrows(CheckFailed.class, () -> mockidp.check(unfair)).report().at("/summary/fail").asInt());
            assertRefused("--no-such-flag", () -> mockidp.check(Map.of("noSuchFlag", true)));
        }
    }

    private static void assertRefused(String cause, Executable call) {
        String message = assertThrows(MockIdpException.class, call).getMessage();
        assertTrue(message.contains(cause), message);
    }
}
