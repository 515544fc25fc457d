package example;

import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.source.ImmutableJWKSet;
import java.io.File;
import java.io.IOException;
import java.text.ParseException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.context.properties.EnableConfigurationProperties;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.http.client.SimpleClientHttpRequestFactory;
import org.springframework.http.converter.FormHttpMessageConverter;
import org.springframework.security.oauth2.client.endpoint.OAuth2AccessTokenResponseClient;
import org.springframework.security.oauth2.client.endpoint.OAuth2AuthorizationCodeGrantRequest;
import org.springframework.security.oauth2.client.endpoint.RestClientAuthorizationCodeTokenResponseClient;
import org.springframework.security.oauth2.client.http.OAuth2ErrorResponseErrorHandler;
import org.springframework.security.oauth2.client.oidc.authentication.OidcIdTokenDecoderFactory;
import org.springframework.security.oauth2.client.oidc.authentication.OidcIdTokenValidator;
import org.springframework.security.oauth2.client.registration.ClientRegistration;
import org.springframework.security.oauth2.client.registration.ClientRegistration.ClientSettings;
import org.springframework.security.oauth2.client.registration.ClientRegistrationRepository;
import org.springframework.security.oauth2.client.registration.InMemoryClientRegistrationRepository;
import org.springframework.security.oauth2.core.AuthorizationGrantType;
import org.springframework.security.oauth2.core.converter.ClaimTypeConverter;
import org.springframework.security.oauth2.core.http.converter.OAuth2AccessTokenResponseHttpMessageConverter;
import org.springframework.security.oauth2.jwt.JwtDecoderFactory;
import org.springframework.security.oauth2.jwt.NimbusJwtDecoder;
import org.springframework.web.client.RestClient;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.json.JsonMapper;

/** The three beans that fit Spring Security's OAuth 2.0 login to Candescent. */
@Configuration
@EnableConfigurationProperties(Candescent.Settings.class)
class Candescent {
    private static final Duration TOKEN_TIMEOUT = Duration.ofSeconds(4);

    /** Candescent has no discovery and no JWKS URL. It hands over the files that are in {@code handover}. */
    @ConfigurationProperties("candescent")
    record Settings(
            String handover, String issuer, String tokenEndpoint, String clientId, String clientSecret, String scope) {}

    /** One registration for each institution, since each has its own authorize endpoint. */
    @Bean
    ClientRegistrationRepository institutions(Settings settings) {
        JsonNode file = JsonMapper.shared().readTree(new File(settings.handover(), "institutions.json"));
        List<ClientRegistration> registrations = new ArrayList<>();
        for (Map.Entry<String, JsonNode> institution : file.required("fi_configurations").properties()) {
            registrations.add(ClientRegistration.withRegistrationId(institution.getKey())
                    .authorizationUri(institution.getValue().required("authorization_endpoint").asString())
                    .tokenUri(settings.tokenEndpoint())
                    .issuerUri(settings.issuer())
                    .clientId(settings.clientId())
                    .clientSecret(settings.clientSecret())
                    .scope(settings.scope().split(" "))
                    .authorizationGrantType(AuthorizationGrantType.AUTHORIZATION_CODE)
                    .redirectUri("{baseUrl}/callback")
                    // Candescent ignores PKCE.
                    .clientSettings(ClientSettings.builder().requireProofKey(false).build())
                    .build());
        }
        return new InMemoryClientRegistrationRepository(registrations);
    }

    /**
     * Verifies ID tokens with the handed-over keys.
     *
     * <p>Spring demands {@code aud}, which Candescent leaves out, so a token without one counts as this client's. All
     * of Spring's other checks stay, and the nonce ties the token to the sign-in.
     */
    @Bean
    JwtDecoderFactory<ClientRegistration> idTokenDecoders(Settings settings) throws IOException, ParseException {
        JWKSet keys = JWKSet.load(new File(settings.handover(), "jwks.json"));
        ClaimTypeConverter usualTypes = OidcIdTokenDecoderFactory.createDefaultClaimTypeConverter();
        return registration -> {
            NimbusJwtDecoder decoder = NimbusJwtDecoder.withJwkSource(new ImmutableJWKSet<>(keys)).build();
            decoder.setClaimSetConverter(sent -> {
                Map<String, Object> claims = new HashMap<>(sent);
                claims.putIfAbsent("aud", registration.getClientId());
                return usualTypes.convert(claims);
            });
            decoder.setJwtValidator(new OidcIdTokenValidator(registration));
            return decoder;
        };
    }

    /** Spring's own client for the token endpoint, with a limit on the wait. */
    @Bean
    OAuth2AccessTokenResponseClient<OAuth2AuthorizationCodeGrantRequest> tokenClient() {
        SimpleClientHttpRequestFactory requests = new SimpleClientHttpRequestFactory();
        requests.setConnectTimeout(TOKEN_TIMEOUT);
        requests.setReadTimeout(TOKEN_TIMEOUT);
        RestClientAuthorizationCodeTokenResponseClient client = new RestClientAuthorizationCodeTokenResponseClient();
        client.setRestClient(RestClient.builder()
                .requestFactory(requests)
                .configureMessageConverters(converters -> converters
                        .addCustomConverter(new FormHttpMessageConverter())
                        .addCustomConverter(new OAuth2AccessTokenResponseHttpMessageConverter()))
                .defaultStatusHandler(new OAuth2ErrorResponseErrorHandler())
                .build());
        return client;
    }
}
