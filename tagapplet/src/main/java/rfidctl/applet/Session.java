package rfidctl.applet;

import javacard.framework.Util;

/** What the tag remembers, in RAM, from a HELLO to the end of the session. */
final class Session {
    // Phases.
    static final byte IDLE = 0;
    static final byte GREETED = 1;
    static final byte GREETED_EXPRESS = 2;
    /** Open, and an EXPRESS CALL is in turn. */
    static final byte OPEN_EXPRESS = 3;
    static final byte OPEN = 4;

    // What a message that succeeds may announce for the APDU after it.
    static final byte NOTHING = 0;
    static final byte END = 1;
    static final byte STAGED = 2;
    static final byte MORE = 3;
    static final byte NEXT = 4;
    static final byte CONFIRM = 5;
    /** Plus the position that GET_ENTRY answered. */
    static final byte PUT_ID = 6;

    // The layout of data. It starts with the handshake, as the MACs under k_a take it.
    static final short P1 = 0;
    static final short DOMAIN = P1 + 1;
    static final short R = DOMAIN + Wire.ID;
    static final short Q = R + Aes.BLOCK;
    static final short HANDSHAKE_LENGTH = Q + Aes.BLOCK;
    static final short TIME = HANDSHAKE_LENGTH;
    // These four are in the order in which the express form derives them. Version 1's has only the first two.
    static final short KEY = TIME + Wire.TIME;
    static final short SECRET = KEY + Wire.KEY;
    static final short CALL_IV = SECRET + Wire.KEY;
    static final short MASK = CALL_IV + Aes.BLOCK;
    static final short PHASE = MASK + Aes.BLOCK;
    /** The position of the entry that the session runs under. */
    static final short POSITION = PHASE + 1;
    static final short ROLE = POSITION + 1;
    /** What this message announces, and what the one before it did. */
    static final short ANNOUNCED = ROLE + 1;
    static final short EXPECTED = ANNOUNCED + 1;

    /** What the session's Aes holds. */
    private static final short LOADED = EXPECTED + 1;
    private static final short LENGTH = LOADED + 1;

    // What is loaded. A class key is stored on the card anyway, so it needs no wiping.
    private static final byte NOTHING_TO_WIPE = 0;
    private static final byte ACCESS_KEY = 1;
    private static final byte SESSION_KEY = 2;

    private static final short LAST_MESSAGE = 0x7FFE;

    final byte[] data;

    private final Platform card;
    private final Crypto crypto;
    private final byte[] nonce;
    private final Call call;

    Session(Platform card, Crypto crypto, Call call) {
        this.card = card;
        this.crypto = crypto;
        this.call = call;
        nonce = crypto.nonce;
        data = card.newBytes(LENGTH);
    }

    /** Forgets every key and every plaintext. */
    void end() {
        if (data[PHASE] != IDLE) {
            if (data[LOADED] != NOTHING_TO_WIPE) {
                crypto.session.aes.wipe();
            }
            Util.arrayFillNonAtomic(data, (short) 0, LENGTH, (byte) 0);
            Util.arrayFillNonAtomic(call.data, (short) 0, Call.LENGTH, (byte) 0);
            crypto.wipe();
        }
    }

    /** Ends the session and makes an answer of random bytes, which tells nothing of what failed. Returns its length. */
    short fail(byte[] buffer, short length) {
        end();
        card.random(buffer, Wire.DATA, length);
        return length;
    }

    /** Counts a message. What the last one announced holds for this one alone. */
    void nextMessage() {
        Util.setShort(nonce, Crypto.COUNTER, (short) (Util.getShort(nonce, Crypto.COUNTER) + 1));
        data[PHASE] = OPEN;
        data[EXPECTED] = data[ANNOUNCED];
        data[ANNOUNCED] = NOTHING;
    }

    boolean isLastMessage() {
        return data[ANNOUNCED] == END || Util.getShort(nonce, Crypto.COUNTER) == LAST_MESSAGE;
    }

    /** Returns the session's seal. An express tap never needs it, so its key is loaded on first use. */
    Ccm channel() {
        if (data[LOADED] != SESSION_KEY) {
            data[LOADED] = SESSION_KEY;
            crypto.session.aes.loadBoth(data, KEY);
        }
        return crypto.session;
    }

    /** Loads an entry's k_a in the place of the session key, for the checks of the express form. */
    void loadAccessKey(byte[] entry) {
        data[LOADED] = ACCESS_KEY;
        crypto.session.aes.load(entry, AccessSet.ACCESS_KEY);
    }

    /** Lends the place of the session key, into which the caller must load a class key. */
    Aes lendForClassKey() {
        data[LOADED] = NOTHING_TO_WIPE;
        return crypto.session.aes;
    }

    /** Puts what binds a MAC to this message, the secret, r, q, the time and the counter, in the scratch buffer. */
    short bind(short at) {
        byte[] scratch = crypto.scratch;
        short end = Util.arrayCopyNonAtomic(data, SECRET, scratch, at, Wire.KEY);
        end = Util.arrayCopyNonAtomic(data, R, scratch, end, (short) (TIME + Wire.TIME - R));
        return Util.setShort(scratch, end, Util.getShort(nonce, Crypto.COUNTER));
    }
}
