package rfidctl.applet;

import javacard.framework.Util;

/** The methods that the tag itself provides, run once their arguments are whole. */
final class BuiltIns {
    /** Any method that is not built in. */
    static final byte OTHER = 0;
    static final byte INSTALL = 1;
    static final byte UPDATE = 2;
    static final byte REKEY = 3;
    static final byte DELETE = 4;
    static final byte REVOKE = 5;
    static final byte IDENTIFY = 6;

    /** How many bytes of install's arguments come before the image. */
    static final short BEFORE_IMAGE = Header.SUBKEY;

    private final Platform card;
    private final byte[] scratch;
    private final Cmac cmac;
    private final Session session;
    private final byte[] call;
    private final short[] offsets;
    private final ObjectStore objects;
    private final Journal journal;
    private final ImageCheck check;
    private final Migration migration;

    BuiltIns(Tag tag, Journal journal) {
        this.journal = journal;
        card = tag.card;
        scratch = tag.crypto.scratch;
        cmac = tag.crypto.cmac;
        session = tag.session;
        call = tag.call.data;
        offsets = tag.call.offsets;
        objects = tag.objects;
        check = new ImageCheck(tag.call.fields);
        migration = new Migration(card, scratch);
    }

    /** Returns a refusal, or the length of the result, which it leaves at {@link Results#AT}. */
    short run(byte[] buffer) {
        short length = offsets[Call.GATHERED];
        // An image is checked and its values are carried over from here, since those take the most stack.
        switch (call[Call.BUILT_IN]) {
            case INSTALL:
                length -= BEFORE_IMAGE;
                return length < 0 ? Status.BAD_ARGUMENTS : install(length, check.isValid(objects.spare(), length));
            case UPDATE:
                short status = check.isValid(objects.spare(), length) ? checkRevision(buffer) : Status.BAD_IMAGE;
                if (status != Status.OK) {
                    return status;
                }
                return migration.keepValues(objects.image(call[Call.OBJECT]), objects.spare(), buffer)
                        ? update() : Status.INCOMPATIBLE;
            case REKEY:
                return length != BEFORE_IMAGE - Header.OBJECT_ID ? Status.BAD_ARGUMENTS : rekey(buffer);
            case DELETE:
                return length != 0 ? Status.BAD_ARGUMENTS : delete();
            case REVOKE:
                return length != Serials.TABLES ? Status.BAD_ARGUMENTS : revoke();
            default:
                return length != 0 ? Status.BAD_ARGUMENTS : identify(buffer);
        }
    }

    private short install(short imageLength, boolean valid) {
        if (objects.find(call, Call.ARGUMENTS) != objects.absent) {
            return Status.EXISTS;
        }
        short position = objects.firstFree();
        if (position == Wire.NONE) {
            return Status.FULL;
        }
        if (!valid) {
            return Status.BAD_IMAGE;
        }
        compose(Header.CLASS_ID);
        objects.prepare(position);
        journal.begin(header(), true);
        objects.swapIn(position, imageLength);
        card.update(call, Call.PARAMETER, objects.header(position), Header.REVISION, Wire.REVISION);
        journal.commit(header());
        return Status.OK;
    }

    /** Refuses an update that is older than the object, or that may be and lacks one of its fields. */
    private short checkRevision(byte[] buffer) {
        byte[] header = header();
        boolean given = !Bytes.isZero(call, Call.PARAMETER, Wire.REVISION);
        if (given && Bytes.less(call, Call.PARAMETER, header, Header.REVISION, Wire.REVISION)) {
            Util.arrayCopyNonAtomic(header, Header.REVISION, buffer, Wire.BODY, Wire.REVISION);
            return Status.OUTDATED;
        }
        return mayFieldsGo(header, given) || Migration.keepsFields(objects.image(call[Call.OBJECT]), objects.spare(), buffer)
                ? Status.OK : Status.INCOMPATIBLE;
    }

    private short update() {
        byte[] header = header();
        journal.begin(header, true);
        objects.swapIn(call[Call.OBJECT], offsets[Call.GATHERED]);
        boolean given = !Bytes.isZero(call, Call.PARAMETER, Wire.REVISION);
        if (given) {
            card.update(call, Call.PARAMETER, header, Header.REVISION, Wire.REVISION);
        }
        scratch[0] = given || Bytes.isZero(header, Header.REVISION, Wire.REVISION) ? (byte) 0 : (byte) 1;
        card.update(scratch, (short) 0, header, Header.MAY_BE_NEWER, (short) 1);
        journal.commit(header);
        return Status.OK;
    }

    /** Tells whether an update that is not outdated may drop fields: when it is known to be the newer, or says so. */
    private boolean mayFieldsGo(byte[] header, boolean given) {
        if ((byte) (call[Call.OPTIONS] & Call.FIELDS_MAY_GO) != 0) {
            return true;
        }
        boolean stored = !Bytes.isZero(header, Header.REVISION, Wire.REVISION);
        if (given != stored || header[Header.MAY_BE_NEWER] != 0) {
            return call[Call.FLAGS] == Call.CLASS_OWNER;
        }
        return !given || Bytes.less(header, Header.REVISION, call, Call.PARAMETER, Wire.REVISION);
    }

    private short rekey(byte[] buffer) {
        compose(Header.OBJECT_ID);
        boolean keepId = call[Call.OBJECT] == objects.manager || Bytes.isZero(scratch, Header.OBJECT_ID, Wire.ID);
        short from = keepId ? Header.CLASS_KEY : Header.OBJECT_ID;
        card.write(scratch, from, header(), from, (short) (Header.NEWEST - from));
        card.commit();
        return identify(buffer);
    }

    private short delete() {
        objects.delete(call[Call.OBJECT]);
        card.commit();
        return Status.OK;
    }

    private short revoke() {
        byte[] header = header();
        Util.arrayCopyNonAtomic(header, Header.REVOKED, scratch, (short) 0, Serials.TABLES);
        Serials.merge(scratch, (short) 0, call, Call.ARGUMENTS);
        Serials.merge(scratch, Serials.TABLE, call, (short) (Call.ARGUMENTS + Serials.TABLE));
        journal.begin(header, false);
        card.update(scratch, (short) 0, header, Header.REVOKED, Serials.TABLES);
        journal.commit(header);
        return Status.OK;
    }

    private short identify(byte[] buffer) {
        Util.arrayCopyNonAtomic(header(), Header.OBJECT_ID, buffer, Results.AT, Wire.ID);
        return Wire.ID;
    }

    /** Returns the header of the object that is called. */
    private byte[] header() {
        return objects.header(call[Call.OBJECT]);
    }

    /** Lays out a header up to its clock in the scratch buffer, from arguments that start at a part of it. */
    private void compose(short part) {
        Util.arrayCopyNonAtomic(call, Call.ARGUMENTS, scratch, part, (short) (Header.REVOKED - part));
        Util.arrayFillNonAtomic(scratch, Header.REVOKED, Serials.TABLES, (byte) 0);
        Serials.merge(scratch, Header.REVOKED, call, (short) (Call.ARGUMENTS + Header.REVOKED - part));
        Serials.merge(scratch, Header.SPENT, call, (short) (Call.ARGUMENTS + Header.SPENT - part));
        // The call key is needed for the answer, so this borrows the session key's place.
        cmac.subkey(session.lendForClassKey(), Header.CLASS_KEY, Header.SUBKEY);
        Util.arrayCopyNonAtomic(session.data, Session.TIME, scratch, Header.CLOCK, Wire.TIME);
    }
}
