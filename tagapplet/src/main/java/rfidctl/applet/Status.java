package rfidctl.applet;

/**
 * How an operation ends. It returns the length of its answer's body, or one of these refusals, each
 * the negative of its status byte. Either way it leaves the body at {@link Wire#BODY}.
 */
final class Status {
    /** Success, with no body. */
    static final short OK = 0;
    static final short MALFORMED = -0x01;
    static final short FORBIDDEN = -0x02;
    static final short DENIED = -0x03;
    static final short NOT_FOUND = -0x04;
    static final short EXISTS = -0x05;
    static final short FULL = -0x06;
    static final short TOO_LARGE = -0x07;
    static final short OUT_OF_ORDER = -0x08;
    static final short EXPIRED = -0x09;
    static final short REVOKED = -0x0A;
    static final short SPENT = -0x0B;
    static final short REQUEST_REUSED = -0x0C;
    static final short NO_METHOD = -0x0D;
    static final short BAD_ARGUMENTS = -0x0E;
    static final short BAD_IMAGE = -0x0F;
    static final short INCOMPATIBLE = -0x10;
    static final short REQUIRE_FAILED = -0x11;
    static final short OVERFLOW = -0x12;
    static final short UNDERFLOW = -0x13;
    static final short LOG_FULL = -0x14;
    static final short OUTDATED = -0x15;
    /** No status: the message was out of turn, or its seal failed. */
    static final short UNSEALED = -0x100;

    private Status() {
    }

    /** Puts the status byte before the body, and returns the length of both. */
    static short frame(byte[] buffer, short result) {
        if (result >= OK) {
            buffer[Wire.DATA] = 0;
            return (short) (1 + result);
        }
        buffer[Wire.DATA] = (byte) -result;
        if (result == EXPIRED) {
            return 1 + 2 * Wire.TIME;
        }
        if (result == SPENT) {
            return 1 + Wire.SERIAL;
        }
        if (result == OUTDATED) {
            return 1 + Wire.REVISION;
        }
        if (result <= INCOMPATIBLE) {
            return 1 + Wire.FIELD_ID;
        }
        return 1;
    }
}
