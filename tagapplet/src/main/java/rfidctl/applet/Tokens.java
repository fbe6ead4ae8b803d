package rfidctl.applet;

import javacard.framework.ISO7816;
import javacard.framework.Util;

/** Reads the header of a CALL, derives the token that it describes, and judges that token. */
final class Tokens {
    // The layout of a CALL's body.
    private static final short CLASS_ID = Wire.BODY;
    private static final short METHOD_ID = CLASS_ID + Wire.ID;
    private static final short EXPIRY = METHOD_ID + Wire.METHOD_ID;
    private static final short SERIAL = EXPIRY + Wire.TIME;
    private static final short FLAGS = SERIAL + Wire.SERIAL;
    private static final short DEPTH = FLAGS + 1;
    private static final short LINKS = DEPTH + 1;
    private static final short LINK = Wire.ID + Wire.TIME;
    private static final short MAX_DEPTH = 2;

    private static final byte[] NEVER = {-1, -1, -1, -1, -1};

    private final Crypto crypto;
    private final Cmac cmac;
    private final byte[] scratch;
    private final Session session;
    private final byte[] call;
    private final AccessSet access;
    private final ObjectStore objects;
    private final byte[] clock;

    Tokens(Tag tag) {
        crypto = tag.crypto;
        cmac = crypto.cmac;
        scratch = crypto.scratch;
        session = tag.session;
        call = tag.call.data;
        access = tag.access;
        objects = tag.objects;
        clock = tag.clock.time;
    }

    /** Starts a call from its header, which must lie before end. Returns the offset after it, or NONE if it is malformed. */
    short read(byte[] buffer, short end) {
        short depth = (short) (buffer[DEPTH] & 0xFF);
        short after = (short) (LINKS + depth * LINK);
        if (end < after || depth > MAX_DEPTH || (byte) (buffer[FLAGS] & ~Call.KNOWN_FLAGS) != 0) {
            return Wire.NONE;
        }
        Util.arrayFillNonAtomic(call, (short) 0, Call.ARGUMENTS, (byte) 0);
        Util.arrayCopyNonAtomic(access.entry(session.data[Session.POSITION]), AccessSet.DOMAIN, call, Call.CALLER, Wire.ID);
        Util.arrayCopyNonAtomic(buffer, METHOD_ID, call, Call.METHOD_ID, (short) (DEPTH - METHOD_ID));
        if (depth > 0) {
            Util.arrayCopyNonAtomic(buffer, (short) (after - Wire.TIME), call, Call.EXPIRY, Wire.TIME);
        }
        if (Util.arrayCompare(call, Call.EXPIRY, NEVER, (short) 0, Wire.TIME) != 0) {
            call[Call.EXPIRES] = 1;
        }
        byte last = buffer[EXPIRY - 1];
        if (last >= BuiltIns.INSTALL && last <= BuiltIns.IDENTIFY
                && Bytes.isZero(buffer, METHOD_ID, (short) (Wire.METHOD_ID - 1))) {
            call[Call.BUILT_IN] = last;
        }
        return after;
    }

    /** Derives the first holder's token, and returns its offset in the scratch buffer. */
    short deriveToken(byte[] buffer) {
        byte[] header = objects.header(call[Call.OBJECT]);
        if (session.data[Session.ROLE] == AccessSet.DEFAULT) {
            // The default entry is anybody's, so no call under it may touch the object's keys or its id.
            cmac.load(Bytes.ZEROS, (short) 0);
            return cmac.sign(layOutTerms(buffer, Bytes.ZEROS, (short) 0));
        }
        if (call[Call.BUILT_IN] == BuiltIns.IDENTIFY || call[Call.OBJECT] == objects.manager) {
            cmac.load(header, call[Call.BUILT_IN] == BuiltIns.IDENTIFY ? Header.IDENTIFY_KEY : Header.CLASS_KEY);
            return cmac.sign(layOutTerms(buffer, header, Header.OBJECT_ID));
        }
        // In an express tap the class key replaces k_a, which saves wiping that.
        Aes key = buffer[ISO7816.OFFSET_INS] == Command.EXPRESS_CALL ? session.lendForClassKey() : crypto.work;
        key.load(header, Header.CLASS_KEY);
        short length = layOutTerms(buffer, header, Header.OBJECT_ID);
        return cmac.signWith(key, length, header, Header.SUBKEY);
    }

    /** From the token in the scratch buffer, derives each delegated one and then the call key, and loads that. */
    void loadCallKey(byte[] buffer, short token) {
        short key = token;
        for (short holder = 1; holder <= buffer[DEPTH]; holder++) {
            cmac.load(scratch, key);
            scratch[0] = Crypto.DELEGATED_TOKEN;
            key = appendHolder(buffer, holder, (short) 1);
            key = cmac.sign(Util.arrayCopyNonAtomic(buffer, expiry(holder), scratch, key, Wire.TIME));
        }
        if (buffer[ISO7816.OFFSET_INS] == Command.EXPRESS_CALL) {
            crypto.work.load(scratch, key);
            crypto.cbcMac.begin(Crypto.EXPRESS_CALL_KEY);
            key = session.bind(CbcMac.INPUT);
            key = crypto.cbcMac.sign(crypto.work, key, (short) 0);
        } else {
            cmac.load(scratch, key);
            scratch[0] = Crypto.CALL_KEY;
            key = cmac.sign(session.bind((short) 1));
        }
        crypto.work.loadBoth(scratch, key);
    }

    /** Step 3: tells whether the flags, the links and the method go together. */
    boolean isCoherent(byte[] buffer) {
        byte flags = buffer[FLAGS];
        for (short holder = 0; holder < buffer[DEPTH]; holder++) {
            if ((byte) (flags & Call.DELEGABLE) == 0
                    || Bytes.earlier(buffer, expiry(holder), buffer, expiry((short) (holder + 1)), Wire.TIME)) {
                return false;
            }
        }
        if ((byte) (flags & Call.CLASS_OWNER) != 0) {
            return flags == Call.CLASS_OWNER;
        }
        return (byte) (flags & Call.ONE_TIME) == 0 || call[Call.BUILT_IN] != BuiltIns.IDENTIFY;
    }

    /** Tells whether the terms are those of the token that anyone can make: no expiry, serial, flag or link. */
    boolean isPublic(byte[] buffer) {
        return call[Call.EXPIRES] == 0 && Bytes.isZero(buffer, SERIAL, (short) (LINKS - SERIAL));
    }

    /** Step 5: returns OK for a good token. Otherwise returns its refusal, whose body replaces the class id. */
    short judge(byte[] buffer, byte[] header) {
        if (call[Call.FLAGS] == Call.CLASS_OWNER) {
            return Status.OK;
        }
        if ((byte) (call[Call.FLAGS] & Call.ONE_TIME) != 0) {
            if (Serials.isDead(header, Header.SPENT, call, Call.SERIAL)) {
                Util.arrayCopyNonAtomic(header, Header.SPENT, buffer, Wire.BODY, Wire.SERIAL);
                return Status.SPENT;
            }
        } else if (Serials.isDead(header, Header.REVOKED, call, Call.SERIAL)) {
            return Status.REVOKED;
        }
        // AUTH moved the tag's clock up to the session's time, so that needs no check of its own.
        if (call[Call.EXPIRES] == 0 || Bytes.earlier(clock, (short) 0, call, Call.EXPIRY, Wire.TIME)
                && Bytes.earlier(header, Header.CLOCK, call, Call.EXPIRY, Wire.TIME)) {
            return Status.OK;
        }
        Util.arrayCopyNonAtomic(clock, (short) 0, buffer, Wire.BODY, Wire.TIME);
        Util.arrayCopyNonAtomic(header, Header.CLOCK, buffer, (short) (Wire.BODY + Wire.TIME), Wire.TIME);
        return Status.EXPIRED;
    }

    /** Lays out the input of the first holder's token in the scratch buffer, and returns its length. */
    private short layOutTerms(byte[] buffer, byte[] objectId, short objectIdAt) {
        scratch[0] = Crypto.TOKEN;
        short at = Util.arrayCopyNonAtomic(buffer, CLASS_ID, scratch, (short) 1, (short) (EXPIRY - CLASS_ID));
        at = appendHolder(buffer, (short) 0, at);
        at = Util.arrayCopyNonAtomic(buffer, EXPIRY, scratch, at, (short) (DEPTH - EXPIRY));
        if ((byte) (buffer[FLAGS] & Call.BOUND) != 0) {
            return Util.arrayCopyNonAtomic(objectId, objectIdAt, scratch, at, Wire.ID);
        }
        return Util.arrayFillNonAtomic(scratch, at, Wire.ID, (byte) 0);
    }

    /** Copies a holder's domain id to the scratch buffer. The last holder is the caller. */
    private short appendHolder(byte[] buffer, short holder, short at) {
        if (holder == buffer[DEPTH]) {
            return Util.arrayCopyNonAtomic(call, Call.CALLER, scratch, at, Wire.ID);
        }
        return Util.arrayCopyNonAtomic(buffer, (short) (LINKS + holder * LINK), scratch, at, Wire.ID);
    }

    /** Returns the offset of the expiry that a holder was given. */
    private static short expiry(short holder) {
        return holder == 0 ? EXPIRY : (short) (LINKS + holder * LINK - Wire.TIME);
    }
}
