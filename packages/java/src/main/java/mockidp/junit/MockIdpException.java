package mockidp.junit;

/** The mock did not start, refused a call, or could not grade the app. */
public final class MockIdpException extends RuntimeException {
    private static final long serialVersionUID = 1;

    MockIdpException(String message) {
        super(message);
    }

    MockIdpException(String message, Throwable cause) {
        super(message, cause);
    }
}
