package rfidctl.applet;

import javacard.framework.Util;

/** The operations that decide who owns the tag. Each returns as {@link Status} says. */
final class Ownership {
    /** Where the entry keys lie in a body that starts with an id. */
    private static final short KEYS = Wire.BODY + Wire.ID;

    private final Platform card;
    private final byte[] scratch;
    private final byte[] session;
    private final byte[] call;
    private final AccessSet access;
    private final ObjectStore objects;
    private final Clock clock;

    Ownership(Tag tag) {
        card = tag.card;
        scratch = tag.crypto.scratch;
        session = tag.session.data;
        call = tag.call.data;
        access = tag.access;
        objects = tag.objects;
        clock = tag.clock;
    }

    short stage(byte[] buffer) {
        Util.arrayCopyNonAtomic(buffer, Wire.BODY, call, Call.STAGED_KEYS, AccessSet.KEYS_LENGTH);
        session[Session.ANNOUNCED] = Session.STAGED;
        return Status.OK;
    }

    /** TAKE and CLAIM. */
    short take(byte[] buffer) {
        if (session[Session.EXPECTED] != Session.STAGED) {
            return Status.OUT_OF_ORDER;
        }
        if (Bytes.isZero(buffer, Wire.BODY, Wire.ID)) {
            return Status.FORBIDDEN;
        }
        // Two entries do not fit one transaction, but the member's position is empty until the commit.
        access.roles.reserve(AccessSet.OWNER_MEMBER_ENTRY);
        access.compose(buffer, buffer, KEYS);
        card.writeAside(scratch, (short) 0, access.entry(AccessSet.OWNER_MEMBER_ENTRY), (short) 0, AccessSet.ENTRY);
        access.compose(buffer, call, Call.STAGED_KEYS);
        access.put(AccessSet.OWNER_ENTRY, AccessSet.OWNER);
        access.roles.put(AccessSet.OWNER_MEMBER_ENTRY, AccessSet.MEMBER);
        if (buffer[Wire.DATA] == Operations.TAKE) {
            clock.set();
        }
        return commitAndEnd();
    }

    short putMember(byte[] buffer) {
        card.write(buffer, Wire.BODY, access.entry(AccessSet.OWNER_MEMBER_ENTRY), AccessSet.KEYS, AccessSet.KEYS_LENGTH);
        card.commit();
        return Status.OK;
    }

    short transfer(byte[] buffer) {
        if (Bytes.isZero(buffer, Wire.BODY, Wire.ID)) {
            return Status.FORBIDDEN;
        }
        access.roles.retireAll(access.size);
        access.compose(buffer, buffer, KEYS);
        access.put(AccessSet.OWNER_ENTRY, AccessSet.HEIR);
        return commitAndEnd();
    }

    short relinquish(byte[] buffer) {
        byte wipe = buffer[Wire.BODY];
        if (wipe != 0 && wipe != 1) {
            return Status.MALFORMED;
        }
        access.roles.retireAll(access.size);
        if (wipe == 1) {
            objects.deleteAll();
        }
        return commitAndEnd();
    }

    private short commitAndEnd() {
        card.commit();
        session[Session.ANNOUNCED] = Session.END;
        return Status.OK;
    }
}
