package example;

import static org.junit.jupiter.api.Assertions.assertTrue;

import mockidp.junit.MockIdp;
import mockidp.junit.MockIdpExtension;
import mockidp.junit.Scenario;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

/** Each of these must fail. */
class FailingTest {
    @Test
    @Scenario("bad-nonce")
    void failsWithNoExtension() {}

    @Nested
    @ExtendWith(MockIdpExtension.class)
    @Scenario("expired-code")
    class WithTheExtension {
        @Test
        void failsWithNoSignIn() {}

        @Test
        void failsBeforeTheFault(MockIdp mockidp) throws Exception {
            SigningIn.authorize(mockidp.provider());
        }

        @Test
        void failsByExpectingTooMuch(MockIdp mockidp) throws Exception {
            assertTrue(SigningIn.redeem(mockidp.provider(), SigningIn.authorize(mockidp.provider())).contains("id_token"));
        }
    }
}
