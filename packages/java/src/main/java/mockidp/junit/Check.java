package mockidp.junit;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;

/** Runs {@code mockidp check}. */
final class Check {
    private Check() {}

    /** The options are in snake case. Returns the report, unless a scenario fails or the app cannot be graded. */
    static JsonNode run(Map<String, Object> options) {
        try {
            Path temporary = Files.createTempFile("mockidp-", ".json");
            try {
                options.putIfAbsent("json", temporary);
                return reportOf(Binary.run(arguments(options)), Path.of(options.get("json").toString()));
            } finally {
                Files.deleteIfExists(temporary);
            }
        } catch (IOException error) {
            throw new MockIdpException("cannot keep or read the check's report", error);
        }
    }

    private static JsonNode reportOf(Binary.Done done, Path file) throws IOException {
        if (done.status() != 0 && done.status() != 1) {
            throw new MockIdpException("mockidp could not grade the app: " + done.stderr());
        }
        JsonNode report = Json.parse(Files.readString(file));
        if (done.status() == 1) {
            throw new CheckFailed(done.stdout(), report);
        }
        return report;
    }

    private static List<String> arguments(Map<String, Object> options) {
        List<String> arguments = new ArrayList<>(List.of("check", "--exit-with-stdin"));
        options.forEach((name, given) -> {
            String flag = "--" + name.replace('_', '-');
            Collection<?> values = given instanceof Collection<?> several ? several : Collections.singleton(given);
            for (Object value : values) {
                if (Boolean.TRUE.equals(value)) {
                    arguments.add(flag);
                } else if (value != null && !Boolean.FALSE.equals(value)) {
                    arguments.add(flag + "=" + value);
                }
            }
        });
        return arguments;
    }
}
