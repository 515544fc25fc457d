package mockidp.junit;

import com.fasterxml.jackson.databind.JsonNode;

/** {@code mockidp check} found a scenario that the app mishandles. The message is its table. */
public final class CheckFailed extends AssertionError {
    private static final long serialVersionUID = 1;

    private final transient JsonNode report;

    CheckFailed(String table, JsonNode report) {
        super(table);
        this.report = report;
    }

    /** What {@code mockidp check --json} writes. */
    public JsonNode report() {
        return report;
    }
}
