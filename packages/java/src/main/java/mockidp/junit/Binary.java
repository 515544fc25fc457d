package mockidp.junit;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/**
 * Runs the binary so that it never outlives the JVM. Each long-running command gets {@code --exit-with-stdin} and a
 * pipe as its standard input. The system closes that pipe however the JVM ends, even by SIGKILL.
 */
final class Binary {
    /** How a command ended. */
    record Done(int status, String stdout, String stderr) {}

    private Binary() {}

    /** Starts the binary in {@code MOCKIDP_BIN}, or else the one on the PATH. */
    static Process start(List<String> arguments) {
        String binary = variable("MOCKIDP_BIN").orElse("mockidp");
        List<String> command = new ArrayList<>(List.of(binary));
        command.addAll(arguments);
        try {
            return new ProcessBuilder(command).start();
        } catch (IOException error) {
            throw new MockIdpException(
                    "cannot run " + binary + ". Put mockidp on the PATH, or give its path in MOCKIDP_BIN", error);
        }
    }

    /** Runs a command to its end. */
    static Done run(List<String> arguments) {
        Process process = start(arguments);
        // A pipe that nobody reads would fill up and stop the command, so each has a thread.
        CompletableFuture<String> stdout = readInBackground(process.getInputStream());
        CompletableFuture<String> stderr = readInBackground(process.getErrorStream());
        try {
            return new Done(process.waitFor(), stdout.join(), stderr.join().strip());
        } catch (InterruptedException error) {
            process.destroy();
            Thread.currentThread().interrupt();
            throw new MockIdpException("mockidp " + arguments.get(0) + " was interrupted", error);
        }
    }

    /** The last value of a flag, whether it is written {@code --name=value} or {@code --name value}. */
    static Optional<String> flagValue(List<String> flags, String name) {
        for (int index = flags.size() - 1; index >= 0; index--) {
            String flag = flags.get(index);
            if (flag.equals(name)) {
                return Optional.of(index + 1 < flags.size() ? flags.get(index + 1) : "");
            }
            if (flag.startsWith(name + "=")) {
                return Optional.of(flag.substring(name.length() + 1));
            }
        }
        return Optional.empty();
    }

    static Optional<String> variable(String name) {
        return Optional.ofNullable(System.getenv(name)).map(String::strip).filter(value -> !value.isEmpty());
    }

    /** Runs a task on a thread that does not keep the JVM alive. */
    static void inBackground(Runnable task) {
        Thread thread = new Thread(task, "mockidp output");
        thread.setDaemon(true);
        thread.start();
    }

    private static CompletableFuture<String> readInBackground(InputStream stream) {
        return CompletableFuture.supplyAsync(() -> readAll(stream), Binary::inBackground);
    }

    private static String readAll(InputStream stream) {
        try (stream) {
            return new String(stream.readAllBytes(), UTF_8);
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }
}
