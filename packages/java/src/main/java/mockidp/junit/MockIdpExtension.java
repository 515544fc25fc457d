package mockidp.junit;

import java.lang.reflect.AnnotatedElement;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.AfterTestExecutionCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.BeforeTestExecutionCallback;
import org.junit.jupiter.api.extension.ExtensionConfigurationException;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.ExtensionContext.Namespace;
import org.junit.jupiter.api.extension.ParameterContext;
import org.junit.jupiter.api.extension.ParameterResolver;
import org.junit.platform.commons.support.AnnotationSupport;
import org.opentest4j.TestAbortedException;

/**
 * Gives tests a {@link MockIdp} parameter. The mock is reset before each test, the test fails if a scenario that it
 * arms never acts, and a failure shows the journal.
 *
 * <p>Use {@code @ExtendWith(MockIdpExtension.class)}, or a static {@code @RegisterExtension} field to give flags or to
 * call {@link #server}. Extensions with the same flags share one mock for the life of the JVM, because Spring keeps an
 * app running from one test class to the next. Tests that share a mock take turns, even in a parallel run.
 */
public final class MockIdpExtension
        implements BeforeEachCallback, AfterTestExecutionCallback, AfterEachCallback, ParameterResolver {
    private static final Namespace NAMESPACE = Namespace.create(MockIdpExtension.class);
    private static final Map<List<String>, Shared> RUNNING = new ConcurrentHashMap<>();

    /** A mock, and the right to use it for one test. */
    private record Shared(MockIdp mock, Semaphore turn) {}

    private final List<String> flags;

    /** For a mock with the sample users. */
    public MockIdpExtension() {
        flags = List.of();
    }

    /** {@code flags} are more flags of {@code mockidp serve}. */
    public MockIdpExtension(String... flags) {
        this.flags = List.of(flags);
    }

    /** The mock, which starts at the first call. A {@code @DynamicPropertySource} method can call this. */
    public MockIdp server() {
        return shared().mock();
    }

    @Override
    public void beforeEach(ExtensionContext context) throws InterruptedException {
        if (context.getStore(NAMESPACE).get(Shared.class) != null) {
            throw new ExtensionConfigurationException("MockIdpExtension is registered twice for this test. Remove one");
        }
        Shared shared = shared();
        shared.turn().acquire();
        context.getStore(NAMESPACE).put(Shared.class, shared);
        shared.mock().reset();
        for (AnnotatedElement element : outermostFirst(context)) {
            Optional<Scenario> scenarios = AnnotationSupport.findAnnotation(element, Scenario.class);
            scenarios.ifPresent(found -> List.of(found.value()).forEach(shared.mock()::arm));
        }
    }

    @Override
    public void afterTestExecution(ExtensionContext context) {
        Optional<Throwable> failure = context.getExecutionException();
        if (failure.isPresent()) {
            if (!(failure.get() instanceof TestAbortedException)) {
                failure.get().addSuppressed(new Journal(server().explain()));
            }
            return;
        }
        try {
            server().verify();
        } catch (FaultNeverActed error) {
            error.addSuppressed(new Journal(server().explain()));
            throw error;
        }
    }

    @Override
    public void afterEach(ExtensionContext context) {
        Shared held = context.getStore(NAMESPACE).remove(Shared.class, Shared.class);
        if (held != null) {
            held.turn().release();
        }
    }

    @Override
    public boolean supportsParameter(ParameterContext parameter, ExtensionContext context) {
        return parameter.getParameter().getType() == MockIdp.class;
    }

    @Override
    public MockIdp resolveParameter(ParameterContext parameter, ExtensionContext context) {
        return server();
    }

    private Shared shared() {
        return RUNNING.computeIfAbsent(
                flags, own -> new Shared(MockIdp.start(own.toArray(String[]::new)), new Semaphore(1)));
    }

    /** The test's enclosing classes, its class and its method. A parameterized test's method is in the chain twice. */
    private static List<AnnotatedElement> outermostFirst(ExtensionContext test) {
        Deque<AnnotatedElement> elements = new ArrayDeque<>();
        for (ExtensionContext each = test; each != null; each = each.getParent().orElse(null)) {
            each.getElement().ifPresent(elements::addFirst);
        }
        return elements.stream().distinct().toList();
    }

    /** Fails a test that has {@link Scenario} and no extension, since nothing would arm its scenario. */
    static final class Required implements BeforeTestExecutionCallback {
        @Override
        public void beforeTestExecution(ExtensionContext context) {
            if (context.getStore(NAMESPACE).get(Shared.class) == null) {
                throw new ExtensionConfigurationException("@Scenario needs @ExtendWith(MockIdpExtension.class)");
            }
        }
    }

    /** Carries the journal into the stack trace of a failure. */
    private static final class Journal extends Exception {
        private static final long serialVersionUID = 1;

        Journal(String text) {
            super("mockidp journal\n" + text, null, false, false);
        }
    }
}
