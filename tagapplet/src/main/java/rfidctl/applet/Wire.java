package rfidctl.applet;

import javacard.framework.ISO7816;

/** Sizes and offsets that many messages share. Requests are opened, and answers built, in the APDU buffer. */
final class Wire {
    /** Where an APDU's data and its answer start. In a MESSAGE, the operation or the status lies here. */
    static final short DATA = ISO7816.OFFSET_CDATA;
    /** Where the body of a MESSAGE and of its answer starts. */
    static final short BODY = DATA + 1;
    /** The end of the longest short APDU, and so the smallest APDU buffer that will do. */
    static final short END = DATA + 255;

    /** The length of a domain id, a class id and an object id. */
    static final short ID = 16;
    static final short KEY = 16;
    static final short TIME = 5;
    static final short METHOD_ID = 8;
    static final short FIELD_ID = 4;
    static final short SERIAL = 4;
    static final short REVISION = 4;

    /** What a search returns in place of a position or an offset. */
    static final short NONE = -1;

    private Wire() {
    }
}
