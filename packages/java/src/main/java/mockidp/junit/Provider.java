package mockidp.junit;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;

/**
 * An OpenID provider's addresses, and a client that takes any redirect URI.
 *
 * @param jwksUrl where its keys can be fetched, even if production hands them over as a file
 */
public record Provider(
        String issuer,
        String authorizationEndpoint,
        String tokenEndpoint,
        String jwksUrl,
        Optional<String> discoveryUrl,
        String clientId,
        String clientSecret) {

    static Provider of(JsonNode info) {
        return new Provider(
                info.path("issuer").asText(),
                info.path("authorization_endpoint").asText(),
                info.path("token_endpoint").asText(),
                info.path("jwks_uri").asText(info.path("jwks_download").asText()),
                Optional.ofNullable(info.path("discovery_url").textValue()),
                info.path("client_id").asText(),
                info.path("client_secret").asText());
    }

    /** The properties that point a Spring Boot OAuth 2 client registration here. Its scope is left to the app. */
    public Map<String, String> springProperties(String registrationId) {
        String registration = "spring.security.oauth2.client.registration." + registrationId + ".";
        String provider = "spring.security.oauth2.client.provider." + registrationId + ".";
        Map<String, String> properties = new LinkedHashMap<>();
        properties.put(registration + "provider", registrationId);
        properties.put(registration + "client-id", clientId);
        properties.put(registration + "client-secret", clientSecret);
        properties.put(registration + "authorization-grant-type", "authorization_code");
        properties.put(registration + "redirect-uri", "{baseUrl}/login/oauth2/code/{registrationId}");
        properties.put(provider + "authorization-uri", authorizationEndpoint);
        properties.put(provider + "token-uri", tokenEndpoint);
        properties.put(provider + "jwk-set-uri", jwksUrl);
        // Spring fetches the discovery document of any issuer that it is given.
        if (discoveryUrl.isPresent()) {
            properties.put(provider + "issuer-uri", issuer);
        }
        return properties;
    }
}
