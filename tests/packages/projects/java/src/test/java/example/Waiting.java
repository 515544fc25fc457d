package example;

import java.util.Map;
import mockidp.junit.MockIdp;
import mockidp.junit.MockIdpExtension;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

/** Maven runs this only by name. */
@ExtendWith(MockIdpExtension.class)
class Waiting {
    @Test
    void aCheckThatWaitsForMinutes(MockIdp mockidp) {
        String silent = System.getenv("SILENT_URL");
        mockidp.check(Map.of("loginUrl", silent, "probeUrl", silent, "timeout", 600));
    }
}
