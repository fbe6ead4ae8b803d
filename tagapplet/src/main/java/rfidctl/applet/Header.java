package rfidctl.applet;

/**
 * The layout of all that an object holds besides its image. It starts as the arguments of install do,
 * and what one call changes lies together.
 */
final class Header {
    static final short CLASS_ID = 0;
    static final short OBJECT_ID = CLASS_ID + Wire.ID;
    static final short CLASS_KEY = OBJECT_ID + Wire.ID;
    static final short IDENTIFY_KEY = CLASS_KEY + Wire.KEY;
    static final short REVOKED = IDENTIFY_KEY + Wire.KEY;
    static final short SPENT = REVOKED + Serials.TABLE;
    /** The CMAC subkey of the class key, which would cost every call 5 ms to work out. */
    static final short SUBKEY = SPENT + Serials.TABLE;
    static final short CLOCK = SUBKEY + Aes.BLOCK;
    /** The ring index of the newest request record. */
    static final short NEWEST = CLOCK + Wire.TIME;
    static final short IMAGE_LENGTH = NEWEST + 1;
    static final short REVISION = IMAGE_LENGTH + 2;
    /** 1 if an update that gave no revision has come since, so that the object may be newer than it says. */
    static final short MAY_BE_NEWER = REVISION + Wire.REVISION;
    static final short RECORDS = MAY_BE_NEWER + 1;
    static final short LENGTH = RECORDS + Journal.RING * Journal.RECORD;

    private Header() {
    }
}
