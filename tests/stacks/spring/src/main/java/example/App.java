package example;

import java.security.Principal;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** Spring Security's OAuth 2.0 login as Spring Boot sets it up. The provider is in application.properties. */
@SpringBootApplication
@RestController
public class App {
    public static void main(String[] args) {
        SpringApplication.run(App.class, args);
    }

    @GetMapping(path = {"/", "/dashboard"}, produces = "text/plain")
    String dashboard(Principal user) {
        return "Signed in as " + user.getName();
    }
}
