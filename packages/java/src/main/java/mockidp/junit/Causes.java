package mockidp.junit;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.List;
import java.util.Objects;
import java.util.StringJoiner;
import java.util.stream.Stream;

/** Puts the journal and the armed list into words, for a test that has failed. */
final class Causes {
    static final int FLOWS_SHOWN = 10;

    private Causes() {}

    /** The flows in the order that they began, with each fault, refusal and warning. */
    static String describeFlows(List<JsonNode> newestFirst) {
        StringJoiner lines = new StringJoiner("\n").setEmptyValue("No request reached the mock.");
        for (int index = newestFirst.size() - 1; index >= 0; index--) {
            JsonNode flow = newestFirst.get(index);
            List<String> details = Stream.of("provider", "user", "scenario")
                    .map(name -> text(flow, name))
                    .filter(Objects::nonNull)
                    .toList();
            lines.add(text(flow, "id") + " (" + String.join(", ", details) + "): " + text(flow, "outcome"));
            for (JsonNode step : flow.path("steps")) {
                lines.add("  " + text(step, "endpoint") + " " + step.at("/response/status").asText("no answer"));
                for (JsonNode fault : step.path("faults")) {
                    lines.add("    fault at " + text(fault, "at") + ": " + text(fault, "change"));
                }
                if (step.hasNonNull("refusal")) {
                    lines.add("    refused, " + describeNote(step.get("refusal")));
                }
                for (JsonNode note : step.path("warnings")) {
                    lines.add("    warning, " + describeNote(note));
                }
            }
        }
        return lines.toString();
    }

    /** Why an armed entry has not acted. */
    static String describeIdle(JsonNode entry) {
        StringJoiner sentences = new StringJoiner(" ");
        sentences.add("The scenario " + text(entry, "scenario") + " was armed, but never acted.");
        if (entry.path("taken").asInt() > 0) {
            sentences.add("A sign-in took it, but the app never made the request that it breaks.");
        } else {
            sentences.add("No request took it.");
            sentences.add("Check that the app uses this mock, and a provider that the scenario applies to.");
        }
        entry.path("warnings").forEach(warning -> sentences.add(warning.asText()));
        return sentences.toString();
    }

    private static String describeNote(JsonNode note) {
        return text(note, "code") + ": " + text(note, "cause") + "\n      " + text(note, "fix");
    }

    private static String text(JsonNode object, String name) {
        return object.path(name).textValue();
    }
}
