// A partner's app that signs customers in from Candescent online banking over SAML, with java-saml on Spring Boot.
//
//   SAML_SETTINGS=export/saml/my-app SAML_KEY=sp.key mvn spring-boot:run
//
// SAML_SETTINGS is the folder that holds the settings.json from `mockidp export`. SAML_KEY is the private key of the
// certificate that the bank encrypts to. Then open http://localhost:9000/saml/launch?sp=my-app.
package example;

import static org.springframework.web.util.HtmlUtils.htmlEscape;

import jakarta.servlet.http.HttpServletRequest;
import java.net.URI;
import org.slf4j.LoggerFactory;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.http.CacheControl;
import org.springframework.http.HttpStatus;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.bind.annotation.SessionAttribute;

@SpringBootApplication
@RestController
public class App {
    private static final String DASHBOARD = """
            <!doctype html>
            <html lang="en">
            <meta charset="utf-8">
            <title>Dashboard</title>
            <p>Customer %s of institution %s</p>
            <form method="post" action="/logout"><button>Sign out</button></form>
            <img id="keep-alive" data-url="%s" alt="" hidden>
            <script src="/keep-alive.js"></script>
            </html>
            """;

    private final Candescent candescent;

    App(Candescent candescent) {
        this.candescent = candescent;
    }

    public static void main(String[] args) {
        SpringApplication.run(App.class, args);
    }

    @PostMapping("/saml/acs")
    ResponseEntity<String> acs(
            @RequestParam(name = "SAMLResponse", defaultValue = "") String response, HttpServletRequest request) {
        try {
            Candescent.Customer customer = candescent.signIn(response);
            // The new customer gets a new session. A refusal leaves the old one alone, since it may be only a reload.
            request.getSession().invalidate();
            request.getSession().setAttribute("customer", customer);
        } catch (Exception cause) {
            // The cause stays in the log: on the page it would tell a forger how far a message got.
            String line = cause.toString().replaceAll("\\p{Cntrl}", " ");
            LoggerFactory.getLogger(App.class).warn("Sign-in refused: {}", line);
            return ResponseEntity.status(HttpStatus.UNAUTHORIZED).body("We could not sign you in.");
        }
        // RelayState is not signed, so it is not followed.
        return ResponseEntity.status(HttpStatus.SEE_OTHER).location(URI.create("/dashboard")).build();
    }

    @PostMapping("/logout")
    String logout(HttpServletRequest request) {
        request.getSession().invalidate();
        return "Signed out.";
    }

    @GetMapping(path = "/dashboard", produces = "text/html;charset=utf-8")
    ResponseEntity<String> dashboard(@SessionAttribute(required = false) Candescent.Customer customer) {
        if (customer == null) {
            return ResponseEntity.status(HttpStatus.UNAUTHORIZED).body("Not signed in.");
        }
        String page = DASHBOARD.formatted(
                htmlEscape(customer.userId()), htmlEscape(customer.fiId()), htmlEscape(customer.keepAliveUrl()));
        return ResponseEntity.ok().cacheControl(CacheControl.noStore()).body(page);
    }
}
