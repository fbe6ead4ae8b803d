package rfidctl.applet;

import javacard.framework.Util;

/**
 * What a successful call leaves on its object besides its effect: the clock, a spent serial and a
 * request record. The records are a ring with one place to spare. A record is written there before
 * the transaction, which then only moves the ring index. A record is laid out as the start of a {@link Call} is.
 */
final class Journal {
    static final short RECORD = Call.EXPIRY;
    static final short RING = 9;

    /** The caller and the request id, by which a record is found. */
    private static final short NAME_LENGTH = Wire.ID + Call.REQUEST_ID_LENGTH;
    /** The digest and the method, which say what was asked. */
    private static final short ASKED = Call.CALLER + NAME_LENGTH;
    private static final short ASKED_LENGTH = RECORD - ASKED;
    private static final short LAST_RECORD = Header.RECORDS + (RING - 1) * RECORD;

    /** What the first byte of a record is until its call is confirmed. */
    private static final byte AWAITED = 0x5A;

    // The layout of the scratch buffer while two times are compared.
    private static final short WINDOW_END = 0;
    private static final short WINDOW = WINDOW_END + Wire.TIME;

    private final Platform card;
    private final byte[] scratch;
    private final byte[] session;
    private final byte[] call;

    Journal(Tag tag) {
        card = tag.card;
        scratch = tag.crypto.scratch;
        session = tag.session.data;
        call = tag.call.data;
    }

    /** Returns the offset of the newest record with the call's caller and request id, or NONE. */
    short find(byte[] header) {
        if (Bytes.isZero(call, Call.REQUEST, Call.REQUEST_ID_LENGTH)) {
            return Wire.NONE;
        }
        short record = newest(header);
        for (short left = RING - 1; left > 0; left--) {
            // A native compare costs as much as thirty bytecodes, so one byte is tried first.
            if (header[(short) (record + Call.REQUEST)] == call[Call.REQUEST]
                    && Util.arrayCompare(header, (short) (record + Call.CALLER), call, Call.CALLER, NAME_LENGTH) == 0) {
                return record;
            }
            record = record == Header.RECORDS ? LAST_RECORD : (short) (record - RECORD);
        }
        return Wire.NONE;
    }

    /** Tells whether a record has the call's digest and method. */
    boolean asksTheSame(byte[] header, short record) {
        return Util.arrayCompare(header, (short) (record + ASKED), call, ASKED, ASKED_LENGTH) == 0;
    }

    /** Makes the call a repeat of a record. */
    void repeat(byte[] header, short record) {
        call[Call.OUTCOME] = (byte) (Call.REPEAT | header[(short) (record + Call.SETTLED)]);
        if (record == newest(header)) {
            call[Call.IS_NEWEST] = 1;
            // This reader now has the answer and will not confirm, so no other may settle the call. With
            // more to follow it is only asking whether the object remembers the request.
            if (call[Call.OPTIONS] != Call.SETTLE && call[Call.MORE_FOLLOWS] == 0) {
                confirm(header);
            }
        }
    }

    /** Tells whether the newest record is this same call, unconfirmed and within the window. */
    boolean canSettle(byte[] header) {
        short record = newest(header);
        short since = (short) (record + Call.SINCE);
        return header[record] == AWAITED && !Bytes.isZero(header, since, Wire.TIME) && asksTheSame(header, record)
                && Util.arrayCompare(header, (short) (record + Call.CALLER), call, Call.CALLER, Wire.ID) == 0
                && !isPastWindow(header, since, session, Session.TIME)
                && !isPastWindow(session, Session.TIME, header, since);
    }

    /** Settles the newest record with this call. */
    void settle(byte[] header) {
        short record = newest(header);
        call[Call.SETTLED] = Call.SETTLED_ANOTHER;
        call[Call.OUTCOME] = Call.REPEAT | Call.SETTLED_ANOTHER;
        writeRecord(header);
        card.write(Call.SETTLED_BY_ANOTHER, header, (short) (record + Call.SETTLED));
        card.write(spare(header), header, Header.NEWEST);
        card.commit();
    }

    /** Notes that a reader has seen the answer to the newest record's call. */
    void confirm(byte[] header) {
        // This needs no transaction: whatever a power loss leaves of the byte, it is AWAITED or it is not.
        short record = newest(header);
        if (header[record] == AWAITED) {
            card.erase(header, record, (short) 1);
        }
    }

    /** Prepares for the effect of a call that can no longer fail. */
    void begin(byte[] header, boolean writes) {
        if (writes || (byte) (call[Call.FLAGS] & Call.ONE_TIME) != 0) {
            if (call[Call.OPTIONS] == Call.SETTLE) {
                call[Call.UNCONFIRMED] = AWAITED;
                Util.arrayCopyNonAtomic(session, Session.TIME, call, Call.SINCE, Wire.TIME);
            }
            writeRecord(header);
        }
    }

    /** Adds the call's traces to the transaction that holds its effect, and commits it. */
    void commit(byte[] header) {
        if ((byte) (call[Call.FLAGS] & Call.ONE_TIME) != 0) {
            spend(header);
        }
        if (call[Call.FLAGS] == Call.CLASS_OWNER
                || call[Call.EXPIRES] != 0 && Bytes.less(header, Header.CLOCK, session, Session.TIME, Wire.TIME)) {
            Util.arrayCopyNonAtomic(session, Session.TIME, scratch, (short) 0, Wire.TIME);
        } else {
            Util.arrayCopyNonAtomic(header, Header.CLOCK, scratch, (short) 0, Wire.TIME);
        }
        scratch[Wire.TIME] = call[Call.IS_NEWEST] != 0 ? spare(header) : header[Header.NEWEST];
        card.update(scratch, (short) 0, header, Header.CLOCK, (short) (Wire.TIME + 1));
        card.commit();
    }

    private void spend(byte[] header) {
        // A `revoke` may just have merged this very serial in.
        if (Serials.isDead(header, Header.SPENT, call, Call.SERIAL)) {
            return;
        }
        Util.arrayCopyNonAtomic(header, Header.SPENT, scratch, (short) 0, Serials.TABLE);
        short place = Serials.add(scratch, (short) 0, call, Call.SERIAL);
        card.update(scratch, (short) 0, header, Header.SPENT, Wire.SERIAL);
        card.update(scratch, place, header, (short) (Header.SPENT + place), Wire.SERIAL);
    }

    private void writeRecord(byte[] header) {
        card.writeAside(call, (short) 0, header, (short) (Header.RECORDS + spare(header) * RECORD), RECORD);
        call[Call.IS_NEWEST] = 1;
    }

    /** Tells whether a time is more than the call's window after a start. */
    private boolean isPastWindow(byte[] start, short startAt, byte[] time, short timeAt) {
        Util.arrayCopyNonAtomic(start, startAt, scratch, WINDOW_END, Wire.TIME);
        scratch[WINDOW] = 0;
        Util.arrayCopyNonAtomic(call, Call.PARAMETER, scratch, (short) (WINDOW + 1), Call.PARAMETER_LENGTH);
        return Bytes.add(scratch, WINDOW_END, WINDOW, Wire.TIME, (short) 1)
                && Bytes.less(scratch, WINDOW_END, time, timeAt, Wire.TIME);
    }

    private static short newest(byte[] header) {
        return (short) (Header.RECORDS + header[Header.NEWEST] * RECORD);
    }

    private static byte spare(byte[] header) {
        return (byte) ((short) (header[Header.NEWEST] + 1) % RING);
    }
}
