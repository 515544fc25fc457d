package mockidp.junit;

/** A scenario was armed, and the app never met it. */
public final class FaultNeverActed extends AssertionError {
    private static final long serialVersionUID = 1;

    FaultNeverActed(String message) {
        super(message);
    }
}
