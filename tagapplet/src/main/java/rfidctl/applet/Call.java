package rfidctl.applet;

/** The call under way, in RAM: its arguments, its token's terms and how far it has come. */
final class Call {
    // Token flags.
    static final byte DELEGABLE = 0x01;
    static final byte ONE_TIME = 0x02;
    static final byte BOUND = 0x04;
    static final byte CLASS_OWNER = 0x08;
    static final byte KNOWN_FLAGS = 0x0F;

    // Options.
    static final byte MORE = 0x01;
    static final byte SETTLE = 0x10;
    static final byte REVISION = 0x20;
    static final byte FIELDS_MAY_GO = 0x40;

    // Outcome bits.
    static final byte MORE_RESULT = 0x01;
    static final byte REPEAT = 0x02;
    static final byte WITHHELD = 0x04;
    static final byte SETTLED_ANOTHER = 0x08;
    static final byte SETTLED_BY_ANOTHER = 0x10;

    static final short MAX_ARGUMENTS = 320;
    static final short REQUEST_ID_LENGTH = 8;
    static final short REQUEST_LENGTH = 12;
    static final short PARAMETER_LENGTH = 4;

    // The layout of data. From UNCONFIRMED to METHOD_ID it is a request record.
    static final short UNCONFIRMED = 0;
    static final short SINCE = UNCONFIRMED + 1;
    /** The outcome bits of settling, which a record keeps. */
    static final short SETTLED = SINCE + Wire.TIME;
    static final short CALLER = SETTLED + 1;
    static final short REQUEST = CALLER + Wire.ID;
    static final short METHOD_ID = REQUEST + REQUEST_LENGTH;
    /** The expiry in force. */
    static final short EXPIRY = METHOD_ID + Wire.METHOD_ID;
    static final short SERIAL = EXPIRY + Wire.TIME;
    static final short FLAGS = SERIAL + Wire.SERIAL;
    /** The options, without MORE. */
    static final short OPTIONS = FLAGS + 1;
    /** The option's parameter, or zeros. */
    static final short PARAMETER = OPTIONS + 1;
    /** The number of the built-in method, or {@link BuiltIns#OTHER}. */
    static final short BUILT_IN = PARAMETER + PARAMETER_LENGTH;
    /** The object's position. */
    static final short OBJECT = BUILT_IN + 1;
    /** The outcome bits that every chunk of the result carries. */
    static final short OUTCOME = OBJECT + 1;
    // Conditions, each 0 or 1.
    static final short EXPIRES = OUTCOME + 1;
    static final short MORE_FOLLOWS = EXPIRES + 1;
    /** This call made or repeated the object's newest record. */
    static final short IS_NEWEST = MORE_FOLLOWS + 1;
    static final short ARGUMENTS = IS_NEWEST + 1;
    static final short LENGTH = ARGUMENTS + MAX_ARGUMENTS;
    /** STAGE keeps its entry keys here, for the very next message alone. */
    static final short STAGED_KEYS = ARGUMENTS;

    // The layout of offsets.
    /** The offset in the image of the method whose result is to be sent, or NONE. */
    static final short METHOD = 0;
    /** How many bytes of arguments have come. */
    static final short GATHERED = 1;
    /** How many bytes of the result have gone. */
    static final short SENT = 2;

    final byte[] data;
    final short[] offsets;
    /** The offset of each field in the image that is being run or checked. */
    final short[] fields;

    Call(Platform card) {
        data = card.newBytes(LENGTH);
        offsets = card.newShorts((short) (SENT + 1));
        fields = card.newShorts(Image.MAX_COUNT);
    }
}
