package mockidp.junit;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** A running {@code mockidp serve}. Its log goes on to {@code System.err}. */
final class Server {
    private static final List<String> KEY_SOURCES = List.of("--seed", "--ephemeral", "--state-dir");
    private static final List<String> SERVE =
            List.of("serve", "--json", "--quiet", "--exit-with-stdin", "--port=0", "--console-port=0");
    private static final int LOG_KEPT = 4000;

    final List<String> flags = new ArrayList<>();
    final String url;
    final String consoleUrl;
    private final Process process;

    Server(List<String> given) {
        if (KEY_SOURCES.stream().allMatch(name -> Binary.flagValue(given, name).isEmpty())) {
            flags.add("--seed=tests");
        }
        flags.addAll(given);
        List<String> arguments = new ArrayList<>(SERVE);
        arguments.addAll(flags);
        process = Binary.start(arguments);
        CompletableFuture<String> log = CompletableFuture.supplyAsync(this::forwardLog, Binary::inBackground);
        String line = process.inputReader(UTF_8).lines().findFirst().orElse("");
        if (!line.startsWith("{")) {
            stop();
            throw new MockIdpException("mockidp did not start: " + log.join().strip() + line);
        }
        JsonNode addresses = Json.parse(line);
        url = addresses.path("url").asText();
        consoleUrl = addresses.path("console_url").asText();
    }

    void stop() {
        // Process.destroy would also close the log before it has been read.
        process.toHandle().destroy();
        process.onExit().join();
    }

    /** Returns the start of the log, once the process has ended. */
    private String forwardLog() {
        StringBuilder start = new StringBuilder();
        process.errorReader(UTF_8).lines().forEach(line -> {
            System.err.println(line);
            if (start.length() < LOG_KEPT) {
                start.append(line).append('\n');
            }
        });
        return start.toString();
    }
}
