package example;

import com.onelogin.saml2.authn.SamlResponse;
import com.onelogin.saml2.settings.Saml2Settings;
import com.onelogin.saml2.settings.SettingsBuilder;
import com.onelogin.saml2.util.Constants;
import com.onelogin.saml2.util.Util;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.time.Instant;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.stereotype.Component;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.json.JsonMapper;

/** Turns Candescent's SAML response into a customer. One certificate and one ACS URL serve all institutions. */
@Component
class Candescent {
    /** A USER_ID is unique only within its institution, so key your own records on both. */
    record Customer(String fiId, String userId, String keepAliveUrl) {}

    private final Saml2Settings settings;

    /** When each used assertion expires, by its ID. With several servers, use a store that they share. */
    private final Map<String, Instant> usedAssertions = new ConcurrentHashMap<>();

    Candescent(@Value("${SAML_SETTINGS}") String folder, @Value("${SAML_KEY}") String keyFile) throws IOException {
        JsonNode exported = JsonMapper.shared().readTree(Path.of(folder, "settings.json"));
        Map<String, Object> values = new HashMap<>();
        values.put(SettingsBuilder.SP_ENTITYID_PROPERTY_KEY, exported.requiredAt("/sp/entityId").asString());
        values.put(SettingsBuilder.SP_ASSERTION_CONSUMER_SERVICE_URL_PROPERTY_KEY,
                exported.requiredAt("/sp/assertionConsumerService/url").asString());
        values.put(SettingsBuilder.SP_PRIVATEKEY_PROPERTY_KEY, Files.readString(Path.of(keyFile)));
        values.put(SettingsBuilder.IDP_ENTITYID_PROPERTY_KEY, exported.requiredAt("/idp/entityId").asString());
        values.put(SettingsBuilder.IDP_X509CERT_PROPERTY_KEY, exported.requiredAt("/idp/x509cert").asString());
        settings = new SettingsBuilder().fromValues(values).build();
        settings.setStrict(true);
        settings.setWantMessagesSigned(true);
        settings.setWantAssertionsSigned(true);
        settings.setWantAssertionsEncrypted(true);
        // This app sends no requests, so a response that answers one is not for it.
        settings.setRejectUnsolicitedResponsesWithInResponseTo(true);
    }

    /** Throws if the response signs nobody in. java-saml has no narrower exception for that. */
    Customer signIn(String encoded) throws Exception {
        SamlResponse response = read(encoded);
        if (!response.isValid()) {
            throw response.getValidationException();
        }
        // java-saml misses the dates in the Conditions of an encrypted assertion, so it is shown the decrypted one.
        read(Util.base64encoder(response.getSAMLResponseXml())).validateTimestamps();
        // java-saml compares the audience only when there is one.
        if (response.getAudiences().isEmpty()) {
            throw new GeneralSecurityException("The assertion names no audience.");
        }
        useOnce(response);
        Map<String, List<String>> attributes = response.getAttributes();
        return new Customer(
                required(attributes, "FI_ID"), required(attributes, "USER_ID"), required(attributes, "KEEP_ALIVE_URL"));
    }

    private SamlResponse read(String encoded) throws Exception {
        // The registered URL, not the request's Host header: that one is the sender's to choose, and proxies change it.
        return new SamlResponse(settings, settings.getSpAssertionConsumerServiceUrl().toString(), encoded);
    }

    /** java-saml leaves replay to the app. */
    private void useOnce(SamlResponse response) throws Exception {
        long lastMillisecond = Collections.max(response.getAssertionNotOnOrAfter()).getMillis();
        Instant expires = Instant.ofEpochMilli(lastMillisecond).plusSeconds(Constants.ALOWED_CLOCK_DRIFT);
        usedAssertions.values().removeIf(Instant.now()::isAfter);
        if (usedAssertions.putIfAbsent(response.getAssertionId(), expires) != null) {
            throw new GeneralSecurityException("The assertion was used before.");
        }
    }

    private static String required(Map<String, List<String>> attributes, String name) throws GeneralSecurityException {
        List<String> values = attributes.getOrDefault(name, List.of());
        if (values.size() != 1 || values.get(0).isEmpty()) {
            throw new GeneralSecurityException("The assertion must have one " + name + ".");
        }
        return values.get(0);
    }
}
