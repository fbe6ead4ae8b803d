package rfidctl.applet;

import javacard.framework.Util;

/**
 * CALL, MORE, NEXT and CONFIRM, in the steps that docs/protocol.md numbers. {@link Admission} has steps 1 to 7.
 * The call key stays loaded from a CALL to its last chunk and its confirmation.
 */
final class Calls {
    private final Ccm ccm;
    private final Session session;
    private final byte[] state;
    private final byte[] call;
    private final short[] offsets;
    private final ObjectStore objects;
    private final Journal journal;
    private final Admission admission;
    private final BuiltIns builtIns;
    private final Methods methods;
    private final Results results;

    Calls(Tag tag) {
        ccm = tag.crypto.call;
        session = tag.session;
        state = session.data;
        call = tag.call.data;
        offsets = tag.call.offsets;
        objects = tag.objects;
        journal = new Journal(tag);
        admission = new Admission(tag, journal);
        builtIns = new BuiltIns(tag, journal);
        methods = new Methods(tag, journal);
        results = new Results(tag);
    }

    /** Runs CALL, MORE or NEXT, and returns as {@link Status} says. */
    short run(byte[] buffer, short length) {
        if (buffer[Wire.DATA] == Operations.NEXT) {
            return state[Session.EXPECTED] == Session.NEXT ? answer(buffer, (short) 0) : Status.OUT_OF_ORDER;
        }
        short end = (short) (Wire.BODY + length - Ccm.TAG);
        short arguments = buffer[Wire.DATA] == Operations.CALL ? admission.admit(buffer, end) : openMore(buffer, end);
        if (arguments < Status.OK) {
            return arguments;
        }
        if (arguments == Admission.REPEATED) {
            return answer(buffer, (short) 0);
        }
        if (arguments < end && !gather(buffer, arguments, (short) (end - arguments))) {
            return Status.TOO_LARGE;
        }
        if (call[Call.MORE_FOLLOWS] != 0) {
            state[Session.ANNOUNCED] = Session.MORE;
            buffer[Wire.BODY] = 0;
            return ccm.seal(Ccm.FROM_TAG, buffer, Wire.BODY, (short) 1);
        }
        short result = call[Call.BUILT_IN] == BuiltIns.OTHER ? methods.run(buffer) : builtIns.run(buffer);
        return result < Status.OK ? result : answer(buffer, result);
    }

    /** Runs CONFIRM, whose answer is the same whatever happens. */
    void confirm(byte[] buffer) {
        if (state[Session.ANNOUNCED] != Session.CONFIRM || !ccm.open(Ccm.CONFIRMATION, buffer, Wire.DATA, (short) 0)) {
            session.end();
            return;
        }
        state[Session.ANNOUNCED] = Session.NOTHING;
        if (call[Call.IS_NEWEST] != 0) {
            journal.confirm(objects.header(call[Call.OBJECT]));
        }
    }

    /** Opens MORE's chunk, whose tag lies at end. Returns the offset of its arguments, or a refusal. */
    private short openMore(byte[] buffer, short end) {
        if (end <= Wire.BODY) {
            return Status.MALFORMED;
        }
        if (state[Session.EXPECTED] != Session.MORE) {
            return Status.OUT_OF_ORDER;
        }
        if (!ccm.open(Ccm.TO_TAG, buffer, Wire.BODY, (short) (end - Wire.BODY))) {
            return Status.DENIED;
        }
        call[Call.MORE_FOLLOWS] = buffer[Wire.BODY];
        return (byte) (buffer[Wire.BODY] & ~Call.MORE) != 0 ? Status.MALFORMED : Wire.BODY + 1;
    }

    /** Step 8. Keeps arguments in RAM, except for an image, which goes to the spare. Tells whether they fit. */
    private boolean gather(byte[] buffer, short at, short length) {
        short inRam = Call.MAX_ARGUMENTS;
        short before = offsets[Call.GATHERED];
        short after = (short) (before + length);
        if (call[Call.BUILT_IN] == BuiltIns.INSTALL || call[Call.BUILT_IN] == BuiltIns.UPDATE) {
            inRam = call[Call.BUILT_IN] == BuiltIns.INSTALL ? BuiltIns.BEFORE_IMAGE : 0;
            if (after > (short) (inRam + objects.objectSize)) {
                return false;
            }
        } else if (after > inRam) {
            return false;
        }
        short head = 0;
        if (before < inRam) {
            head = after < inRam ? length : (short) (inRam - before);
            Util.arrayCopyNonAtomic(buffer, at, call, (short) (Call.ARGUMENTS + before), head);
        }
        if (head < length) {
            objects.receive(buffer, (short) (at + head), (short) (before + head - inRam), (short) (length - head));
        }
        offsets[Call.GATHERED] = after;
        return true;
    }

    /** Seals the next chunk of a method's result, or else the bytes that a built-in method left at {@link Results#AT}. */
    private short answer(byte[] buffer, short builtInLength) {
        short length = offsets[Call.METHOD] == Wire.NONE ? builtInLength : results.write(buffer);
        buffer[Wire.BODY] = call[Call.OUTCOME];
        if (length > Results.CHUNK) {
            length = Results.CHUNK;
            offsets[Call.SENT] += length;
            buffer[Wire.BODY] |= Call.MORE_RESULT;
            state[Session.ANNOUNCED] = Session.NEXT;
        } else if (call[Call.OPTIONS] == Call.SETTLE) {
            state[Session.ANNOUNCED] = Session.CONFIRM;
        }
        return ccm.seal(Ccm.FROM_TAG, buffer, Wire.BODY, (short) (1 + length));
    }
}
