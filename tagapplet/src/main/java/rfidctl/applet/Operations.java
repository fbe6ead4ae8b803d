package rfidctl.applet;

/** The operations of a MESSAGE: who may send each, and which class runs it. */
final class Operations {
    static final byte STAGE = 0x01;
    static final byte TAKE = 0x02;
    static final byte CLAIM = 0x03;
    static final byte PUT_MEMBER = 0x04;
    static final byte TRANSFER = 0x05;
    static final byte RELINQUISH = 0x06;
    static final byte GRANT = 0x07;
    static final byte ACCEPT = 0x08;
    static final byte REVOKE = 0x09;
    static final byte GET_ENTRY = 0x0A;
    static final byte PUT_ID = 0x0B;
    static final byte RESET_CLOCK = 0x0C;
    static final byte GET_INFO = 0x0D;
    static final byte GET_OBJECT = 0x0E;
    static final byte DELETE = 0x0F;
    static final byte CALL = 0x10;
    static final byte MORE = 0x11;
    static final byte NEXT = 0x12;
    static final byte GET_GUEST = 0x13;
    static final byte GET_SALT = 0x14;
    static final byte PASS_ON = 0x15;
    static final byte WITHDRAW = 0x16;

    private static final byte OWNER = 1 << AccessSet.OWNER;
    private static final byte MEMBER = 1 << AccessSet.MEMBER;
    private static final byte HEIR = 1 << AccessSet.HEIR;
    private static final byte INVITEE = 1 << AccessSet.INVITEE;
    private static final byte DEFAULT = 1 << AccessSet.DEFAULT;

    private static final byte KEYS = (byte) AccessSet.KEYS_LENGTH;
    private static final byte ID_AND_KEYS = (byte) (Wire.ID + AccessSet.KEYS_LENGTH);
    /** The operation checks the length itself. */
    private static final byte ANY = -1;

    /** For each operation, the roles that may send it and the length of its body. */
    private static final byte[] RULES = {
        DEFAULT | HEIR, KEYS,                              // STAGE
        DEFAULT, ID_AND_KEYS,                              // TAKE
        HEIR, ID_AND_KEYS,                                 // CLAIM
        OWNER, KEYS,                                       // PUT_MEMBER
        OWNER, ID_AND_KEYS,                                // TRANSFER
        OWNER, 1,                                          // RELINQUISH
        OWNER, (byte) AccessSet.INVITATION,                // GRANT
        INVITEE, ANY,                                      // ACCEPT
        OWNER, Wire.ID,                                    // REVOKE
        OWNER, 1,                                          // GET_ENTRY
        OWNER, (byte) (1 + AccessSet.CIPHERTEXT_LENGTH),   // PUT_ID
        OWNER, 0,                                          // RESET_CLOCK
        OWNER, 0,                                          // GET_INFO
        OWNER, 1,                                          // GET_OBJECT
        OWNER, Wire.ID,                                    // DELETE
        OWNER | MEMBER | DEFAULT, ANY,                     // CALL
        OWNER | MEMBER | DEFAULT, ANY,                     // MORE
        OWNER | MEMBER | DEFAULT, 0,                       // NEXT
        OWNER | MEMBER, 1,                                 // GET_GUEST
        MEMBER, 0,                                         // GET_SALT
        MEMBER, (byte) (AccessSet.INVITATION + Ccm.TAG),   // PASS_ON
        MEMBER, Wire.ID + Ccm.TAG,                         // WITHDRAW
    };

    private final Ownership ownership;
    private final Guests guests;
    private final Administration administration;

    Operations(Tag tag) {
        ownership = new Ownership(tag);
        guests = new Guests(tag);
        administration = new Administration(tag);
    }

    /** Returns the body's length if the operation exists and suits the session's role and that length, or else a refusal. */
    static short check(byte operation, short length, byte[] session) {
        if (operation < STAGE || operation > WITHDRAW) {
            return Status.MALFORMED;
        }
        short rule = (short) (2 * (operation - STAGE));
        byte role = session[Session.ROLE];
        if ((byte) (RULES[rule] & (1 << role)) == 0) {
            return Status.FORBIDDEN;
        }
        if (role == AccessSet.DEFAULT && (operation == MORE && session[Session.EXPECTED] != Session.MORE
                || operation == NEXT && session[Session.EXPECTED] != Session.NEXT)) {
            return Status.FORBIDDEN;
        }
        byte expected = RULES[(short) (rule + 1)];
        return expected == ANY || expected == (byte) length ? length : Status.MALFORMED;
    }

    /** Tells whether a message is for {@link Calls}. */
    static boolean isCall(byte[] buffer) {
        return buffer[Wire.DATA] >= CALL && buffer[Wire.DATA] <= NEXT;
    }

    /** Runs any other operation that has passed {@link #check}, and returns as {@link Status} says. */
    short run(byte[] buffer, short length) {
        switch (buffer[Wire.DATA]) {
            case STAGE: return ownership.stage(buffer);
            case TAKE: return ownership.take(buffer);
            case CLAIM: return ownership.take(buffer);
            case PUT_MEMBER: return ownership.putMember(buffer);
            case TRANSFER: return ownership.transfer(buffer);
            case RELINQUISH: return ownership.relinquish(buffer);
            case GRANT: return guests.grant(buffer);
            case ACCEPT: return guests.accept(buffer, length);
            case REVOKE: return guests.revoke(buffer);
            case GET_ENTRY: return administration.getEntry(buffer);
            case PUT_ID: return administration.putId(buffer);
            case RESET_CLOCK: return administration.resetClock();
            case GET_INFO: return administration.getInfo(buffer);
            case GET_OBJECT: return administration.getObject(buffer);
            case DELETE: return administration.delete(buffer);
            case GET_GUEST: return guests.getGuest(buffer);
            case GET_SALT: return guests.getSalt(buffer);
            case PASS_ON: return guests.passOn(buffer);
            default: return guests.withdraw(buffer);
        }
    }
}
