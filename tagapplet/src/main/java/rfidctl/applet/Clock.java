package rfidctl.applet;

/** The tag's clock: the latest time that an owner or a member has asserted. */
final class Clock {
    final byte[] time;

    private final Platform card;
    private final byte[] session;

    Clock(Platform card, Session session) {
        this.card = card;
        this.session = session.data;
        time = card.newPersistent(Wire.TIME);
    }

    /** Sets the clock to the session's time, in the transaction. */
    void set() {
        card.update(session, Session.TIME, time, (short) 0, Wire.TIME);
    }

    /** Moves the clock forward to the session's time, in the transaction. */
    void advance() {
        if (Bytes.less(time, (short) 0, session, Session.TIME, Wire.TIME)) {
            card.write(session, Session.TIME, time, (short) 0, Wire.TIME);
        }
    }
}
