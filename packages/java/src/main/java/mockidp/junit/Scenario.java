package mockidp.junit;

import java.lang.annotation.ElementType;
import java.lang.annotation.Inherited;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import org.junit.jupiter.api.extension.ExtendWith;

/** Arms scenarios before a test, or before each test of a class. The test fails unless each of them acts. */
@Inherited
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.METHOD, ElementType.TYPE})
@ExtendWith(MockIdpExtension.Required.class)
public @interface Scenario {
    /** Their names. Each is taken by one sign-in, in this order. */
    String[] value();
}
