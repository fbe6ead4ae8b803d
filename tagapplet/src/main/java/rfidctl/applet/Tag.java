package rfidctl.applet;

import javacard.framework.ISO7816;
import javacard.framework.ISOException;
import javacard.framework.Util;

/** Everything that a tag holds, persistent and in RAM, sized by the install parameters. */
final class Tag {
    /** The most domains, and the most objects. */
    static final short MAX_SLOTS = 32;

    /** The parameters after their length: domains(1), objects(1) and the object size(2). */
    private static final byte[] DEFAULT_PARAMETERS = {4, 8, 8, 0x04, 0x00};
    private static final short MIN_OBJECT_SIZE = 128;
    private static final short MAX_OBJECT_SIZE = 8192;

    final Platform card;
    final Crypto crypto;
    final Call call;
    final Session session;
    final Clock clock;
    final AccessSet access;
    final ObjectStore objects;

    /** Makes a blank tag from parameters that start with their length, which is 0 for the defaults. */
    Tag(Platform card, byte[] given, short givenAt) {
        byte[] parameters = given[givenAt] == 0 ? DEFAULT_PARAMETERS : given;
        short at = given[givenAt] == 0 ? 0 : givenAt;
        require(parameters[at], DEFAULT_PARAMETERS[0], DEFAULT_PARAMETERS[0]);
        short domains = require(parameters[(short) (at + 1)], (short) 1, MAX_SLOTS);
        short capacity = require(parameters[(short) (at + 2)], (short) 1, MAX_SLOTS);
        short objectSize = require(Util.getShort(parameters, (short) (at + 3)), MIN_OBJECT_SIZE, MAX_OBJECT_SIZE);

        this.card = card;
        crypto = new Crypto(card);
        call = new Call(card);
        session = new Session(card, crypto, call);
        clock = new Clock(card, session);
        access = new AccessSet(card, crypto.scratch, domains);
        objects = new ObjectStore(this, capacity, objectSize);
    }

    private static short require(short value, short least, short most) {
        if (value < least || value > most) {
            ISOException.throwIt(ISO7816.SW_WRONG_DATA);
        }
        return value;
    }
}
