package rfidctl.applet;

import javacard.framework.Util;

/** Steps 1 to 7 of a CALL: whether it may run, and whether it has run already. */
final class Admission {
    /** What {@link #admit} returns for a call that is to be answered without being run. No arguments lie at this offset. */
    static final short REPEATED = Status.OK;

    private final Ccm ccm;
    private final byte[] session;
    private final byte[] call;
    private final short[] offsets;
    private final short[] fields;
    private final AccessSet access;
    private final ObjectStore objects;
    private final Tokens tokens;
    private final Journal journal;

    Admission(Tag tag, Journal journal) {
        this.journal = journal;
        ccm = tag.crypto.call;
        session = tag.session.data;
        call = tag.call.data;
        offsets = tag.call.offsets;
        fields = tag.call.fields;
        access = tag.access;
        objects = tag.objects;
        tokens = new Tokens(tag);
    }

    /** Takes a CALL whose tag lies at end. Returns the offset of its arguments, REPEATED, or a refusal. */
    short admit(byte[] buffer, short end) {
        short arguments = open(buffer, end);
        if (arguments > Status.OK) {
            offsets[Call.METHOD] = Wire.NONE;
            offsets[Call.GATHERED] = 0;
            offsets[Call.SENT] = 0;
            if (call[Call.BUILT_IN] == BuiltIns.OTHER && call[Call.OBJECT] != objects.manager) {
                offsets[Call.METHOD] = Image.findMethod(objects.image(call[Call.OBJECT]), fields, call);
            }
        }
        if (session[Session.ROLE] == AccessSet.DEFAULT) {
            // A stranger gets the one refusal, whatever the cause.
            return arguments > Status.OK && isUnowned(buffer) ? judge(buffer, arguments) : Status.FORBIDDEN;
        }
        if (arguments < Status.OK) {
            return arguments;
        }
        if (!tokens.isCoherent(buffer)) {
            return Status.DENIED;
        }
        return isAllowed() ? judge(buffer, arguments) : Status.FORBIDDEN;
    }

    /** Steps 1 and 2. Returns the offset of the arguments, or a refusal. */
    private short open(byte[] buffer, short end) {
        short sealed = tokens.read(buffer, (short) (end - 1 - Call.REQUEST_LENGTH));
        if (sealed == Wire.NONE) {
            return Status.MALFORMED;
        }
        call[Call.OBJECT] = (byte) objects.find(buffer, Wire.BODY);
        tokens.loadCallKey(buffer, tokens.deriveToken(buffer));
        // For a member, a missing object and a failed seal take one path.
        if (!ccm.open(Ccm.TO_TAG, buffer, sealed, (short) (end - sealed)) || call[Call.OBJECT] == objects.absent) {
            return session[Session.ROLE] == AccessSet.OWNER && call[Call.OBJECT] == objects.absent
                    ? Status.NOT_FOUND : Status.DENIED;
        }
        call[Call.MORE_FOLLOWS] = (byte) (buffer[sealed] & Call.MORE);
        call[Call.OPTIONS] = (byte) (buffer[sealed] & ~Call.MORE);
        Util.arrayCopyNonAtomic(buffer, (short) (sealed + 1), call, Call.REQUEST, Call.REQUEST_LENGTH);
        sealed += 1 + Call.REQUEST_LENGTH;
        if (call[Call.OPTIONS] == 0) {
            return sealed;
        }
        if (!optionsSuit() || (short) (sealed + Call.PARAMETER_LENGTH) > end) {
            return Status.MALFORMED;
        }
        Util.arrayCopyNonAtomic(buffer, sealed, call, Call.PARAMETER, Call.PARAMETER_LENGTH);
        return (short) (sealed + Call.PARAMETER_LENGTH);
    }

    private boolean optionsSuit() {
        byte method = call[Call.BUILT_IN];
        switch (call[Call.OPTIONS]) {
            case Call.SETTLE: return method == BuiltIns.OTHER;
            case Call.REVISION: return method == BuiltIns.INSTALL || method == BuiltIns.UPDATE;
            case Call.REVISION | Call.FIELDS_MAY_GO: return method == BuiltIns.UPDATE;
            default: return false;
        }
    }

    /** Tells whether the call is one that anybody may make while the tag has no owner. */
    private boolean isUnowned(byte[] buffer) {
        short method = offsets[Call.METHOD];
        return tokens.isPublic(buffer) && method != Wire.NONE
                && (byte) (objects.image(call[Call.OBJECT])[(short) (method + Image.GROUP_COUNT)] & Image.UNOWNED) != 0;
    }

    /** Step 4. */
    private boolean isAllowed() {
        byte method = call[Call.BUILT_IN];
        if (call[Call.OBJECT] != objects.manager) {
            return method != BuiltIns.INSTALL;
        }
        // With no lock anyone can make tokens, and must not read the manager's clock or id with them.
        boolean locked = objects.isLocked();
        if (!locked && (call[Call.FLAGS] != Call.CLASS_OWNER || method == BuiltIns.IDENTIFY)) {
            return false;
        }
        boolean owner = session[Session.ROLE] == AccessSet.OWNER;
        switch (method) {
            case BuiltIns.INSTALL:
                byte rights = access.entry(session[Session.POSITION])[AccessSet.RIGHTS];
                return owner || (byte) (rights & AccessSet.RIGHT_INSTALL) != 0;
            case BuiltIns.REKEY:
                return owner || locked;
            case BuiltIns.REVOKE:
                return locked;
            default:
                return method == BuiltIns.IDENTIFY;
        }
    }

    /** Steps 5 to 7. Returns the offset of the arguments that it is given, REPEATED, or a refusal. */
    private short judge(byte[] buffer, short arguments) {
        byte[] header = objects.header(call[Call.OBJECT]);
        short verdict = session[Session.ROLE] == AccessSet.DEFAULT ? Status.OK : tokens.judge(buffer, header);
        short record = call[Call.BUILT_IN] == BuiltIns.IDENTIFY ? Wire.NONE : journal.find(header);
        if (record != Wire.NONE && journal.asksTheSame(header, record)) {
            journal.repeat(header, record);
            // A token that has died since may still read the result of the object's last change, and no later one.
            if (verdict != Status.OK && call[Call.IS_NEWEST] == 0) {
                offsets[Call.METHOD] = Wire.NONE;
            }
            if (offsets[Call.METHOD] == Wire.NONE && call[Call.BUILT_IN] == BuiltIns.OTHER) {
                call[Call.OUTCOME] |= Call.WITHHELD;
            }
            return REPEATED;
        }
        if (verdict != Status.OK) {
            return verdict;
        }
        if (record != Wire.NONE) {
            return Status.REQUEST_REUSED;
        }
        if (offsets[Call.METHOD] == Wire.NONE && call[Call.BUILT_IN] == BuiltIns.OTHER) {
            return Status.NO_METHOD;
        }
        if (call[Call.OPTIONS] == Call.SETTLE && journal.canSettle(header)) {
            journal.settle(header);
            return REPEATED;
        }
        return arguments;
    }
}
