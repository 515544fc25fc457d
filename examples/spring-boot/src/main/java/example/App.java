// A partner's app that signs customers in through Candescent, for several institutions, with Spring Security.
//
//   mockidp export handover
//   set -a; . handover/.env; set +a
//   MOCKIDP_EXPORT=handover mvn spring-boot:run
//
// Then open http://localhost:3000/login?fi=example_cu. /logout signs out.
//
// `mockidp check` warns on `asked-bank`: the institution comes from the launch URL, since the ID token does not name it.
// If belonging to an institution grants anything, confirm it with Candescent's Institution-users API.
// It warns on `two-tabs` too: a browser has one sign-in under way, so a second launch ends an unfinished one.
package example;

import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import jakarta.servlet.http.HttpSession;
import java.io.IOException;
import java.net.URI;
import org.slf4j.LoggerFactory;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;
import org.springframework.http.HttpStatus;
import org.springframework.http.ResponseEntity;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.core.AuthenticationException;
import org.springframework.security.oauth2.client.authentication.OAuth2AuthenticationToken;
import org.springframework.security.oauth2.client.registration.ClientRegistrationRepository;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.security.web.authentication.HttpStatusEntryPoint;
import org.springframework.security.web.servlet.util.matcher.PathPatternRequestMatcher;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

@SpringBootApplication
public class App {
    public static void main(String[] args) {
        SpringApplication.run(App.class, args);
    }

    @Bean
    SecurityFilterChain security(HttpSecurity http) {
        return http
                .authorizeHttpRequests(requests -> requests
                        .requestMatchers("/login", "/error").permitAll()
                        .anyRequest().authenticated())
                .oauth2Login(login -> login
                        .loginPage("/login")
                        .loginProcessingUrl("/callback")
                        .defaultSuccessUrl("/dashboard", true)
                        .failureHandler(App::refuse))
                // The default takes only a POST with a CSRF token, and this app has no page to hold a form.
                .logout(logout -> logout
                        .logoutRequestMatcher(PathPatternRequestMatcher.withDefaults().matcher("/logout"))
                        .logoutSuccessUrl("/dashboard"))
                .exceptionHandling(errors -> errors
                        .authenticationEntryPoint(new HttpStatusEntryPoint(HttpStatus.UNAUTHORIZED)))
                // The default, X-Frame-Options: DENY, would forbid online banking's frame.
                .headers(headers -> headers.frameOptions(frames -> frames.disable()))
                .build();
    }

    private static void refuse(HttpServletRequest request, HttpServletResponse response, AuthenticationException cause)
            throws IOException {
        LoggerFactory.getLogger(App.class).warn("Sign-in refused: {}", cause.toString().replaceAll("\\p{Cntrl}", " "));
        response.setStatus(HttpServletResponse.SC_UNAUTHORIZED);
        response.setContentType("text/plain");
        response.getWriter().write("We could not sign you in.");
    }

    /** Key your own records on both. An email can change, and two customers can share one. */
    record Account(String fi, String sub) {}

    @RestController
    static class Pages {
        private final ClientRegistrationRepository institutions;

        Pages(ClientRegistrationRepository institutions) {
            this.institutions = institutions;
        }

        /** Online banking opens this URL. */
        @GetMapping("/login")
        ResponseEntity<String> login(@RequestParam(defaultValue = "") String fi, HttpSession session) {
            if (fi.isBlank() || institutions.findByRegistrationId(fi) == null) {
                return ResponseEntity.status(HttpStatus.NOT_FOUND).body("Unknown institution.");
            }
            // Whoever was signed in before may not be the customer who launched the app this time.
            session.invalidate();
            return ResponseEntity.status(HttpStatus.FOUND).location(URI.create("/oauth2/authorization/" + fi)).build();
        }

        @GetMapping(path = "/dashboard", produces = "application/json")
        Account dashboard(OAuth2AuthenticationToken customer) {
            return new Account(customer.getAuthorizedClientRegistrationId(), customer.getName());
        }
    }
}
