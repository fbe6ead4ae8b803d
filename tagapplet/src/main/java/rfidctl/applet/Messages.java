package rfidctl.applet;

import javacard.framework.ISO7816;
import javacard.framework.Util;

/** What MESSAGE and EXPRESS CALL have around an operation: the seal on the way in, and the seal on the way out. */
final class Messages {
    /** An operation or a status, and its seal. */
    static final short SHORTEST = 1 + Ccm.TAG;

    private final Session session;
    private final byte[] state;
    private final Express express;
    private final AccessSet access;
    private final ObjectStore objects;

    Messages(Tag tag, Express express) {
        this.express = express;
        session = tag.session;
        state = session.data;
        access = tag.access;
        objects = tag.objects;
    }

    /** Opens a message in place. Returns the length of its body if the session may send it, and otherwise a refusal. */
    short open(byte[] buffer, short received) {
        short length = Wire.NONE;
        byte phase = state[Session.PHASE];
        if (buffer[ISO7816.OFFSET_INS] == Command.EXPRESS_CALL) {
            if (phase == Session.OPEN_EXPRESS) {
                session.nextMessage();
                length = express.openCall(buffer, received);
            }
        } else if (phase >= Session.OPEN_EXPRESS) {
            session.nextMessage();
            if (session.channel().open(Ccm.TO_TAG, buffer, Wire.DATA, (short) (received - Ccm.TAG))) {
                length = (short) (received - SHORTEST);
            }
        }
        return length == Wire.NONE ? Status.UNSEALED : Operations.check(buffer[Wire.DATA], length, state);
    }

    /** Makes the answer at {@link Wire#DATA} from what an operation returned, and returns its length. */
    short seal(byte[] buffer, short result) {
        if (result == Status.UNSEALED) {
            return session.fail(buffer, SHORTEST);
        }
        // While arguments are still coming, the spare image is stale but in use.
        if (state[Session.ANNOUNCED] != Session.MORE) {
            access.sweep();
            objects.sweep();
        }
        if (result >= Status.OK && buffer[ISO7816.OFFSET_INS] == Command.EXPRESS_CALL) {
            // The call key depends on the session secret, so the call's own seal is enough.
            Util.arrayCopyNonAtomic(buffer, Wire.BODY, buffer, Wire.DATA, result);
            return result;
        }
        short length = Status.frame(buffer, result);
        length = session.channel().seal(Ccm.FROM_TAG, buffer, Wire.DATA, length);
        if (session.isLastMessage()) {
            session.end();
        }
        return length;
    }
}
