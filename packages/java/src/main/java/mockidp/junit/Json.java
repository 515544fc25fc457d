package mockidp.junit;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** The mock's JSON, and its way of naming fields. */
final class Json {
    private static final ObjectMapper MAPPER = new ObjectMapper();

    private Json() {}

    static JsonNode parse(String text) {
        try {
            return MAPPER.readTree(text);
        } catch (JsonProcessingException error) {
            throw new MockIdpException("mockidp's answer is not JSON: " + text, error);
        }
    }

    static String write(Object value) {
        return MAPPER.valueToTree(value).toString();
    }

    static List<JsonNode> items(JsonNode array) {
        List<JsonNode> items = new ArrayList<>();
        array.forEach(items::add);
        return items;
    }

    /** Renames {@code clientId} to {@code client_id}, at the top level only. */
    static Map<String, Object> inSnakeCase(Map<String, ?> options) {
        Map<String, Object> renamed = new LinkedHashMap<>();
        options.forEach((name, value) -> renamed.put(name.replaceAll("[A-Z]", "_$0").toLowerCase(Locale.ROOT), value));
        return renamed;
    }
}
