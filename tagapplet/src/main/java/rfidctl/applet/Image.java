package rfidctl.applet;

import javacard.framework.Util;

/**
 * The layout of an image, and ways around one that {@link ImageCheck} has passed. A field, a method,
 * a group or a step is named by its offset.
 */
final class Image {
    static final short FIELD_COUNT = 0;
    static final short METHOD_COUNT = 1;
    static final short FIRST_FIELD = 2;
    /** The most fields, and the most methods. */
    static final short MAX_COUNT = 32;
    static final short MAX_GROUPS = 16;

    // The layout of a field.
    static final short KIND = Wire.FIELD_ID;
    static final short FLAGS = KIND + 1;
    static final short SIZE = FLAGS + 1;
    static final short ENTRIES = SIZE + 2;
    static final short CELL = ENTRIES + 1;
    static final short LOG_COUNT = CELL;
    static final short LOG_FIRST = LOG_COUNT + 1;
    static final short LOG_RING = LOG_FIRST + 1;
    /** The bytes of length before a text. */
    static final short PREFIX = 2;

    // The layout of a method, of a group and of a step.
    static final short ARGUMENT_COUNT = Wire.METHOD_ID;
    static final short GROUP_COUNT = ARGUMENT_COUNT + 1;
    /** The flag in a method's group count. */
    static final byte UNOWNED = (byte) 0x80;
    static final short RETURN_COUNT = GROUP_COUNT + 1;
    static final short FIRST_GROUP = RETURN_COUNT + 1;
    static final short STEP_COUNT = 1;
    static final short FIRST_STEP = 2;
    static final short SOURCE = 1;
    static final short OPERAND = 2;

    // Kinds. The cell of the first two starts with the length of its value.
    static final byte TEXT = 1;
    static final byte BYTES = 2;
    static final byte UINT = 3;
    static final byte BOOL = 4;
    static final byte TIME = 5;
    static final byte LOG = 6;
    static final short MAX_UINT = 8;

    // Field flags.
    static final byte ROLLING = 1;
    static final byte KEEP = 2;

    // Step operations.
    static final byte REQUIRE = 1;
    static final byte SET = 2;
    static final byte ADD = 3;
    static final byte SUBTRACT = 4;
    static final byte APPEND = 5;
    static final byte BEFORE = 6;
    static final byte AFTER = 7;
    static final byte AT_LEAST = 8;
    static final byte AT_MOST = 9;

    // Sources of an operand.
    static final byte CONSTANT = 0;
    static final byte ARGUMENT = 1;
    static final byte CALLER = 2;
    static final byte CLOCK = 3;

    /** The most bytes that a method writes. */
    static final short MAX_WRITE = 260;

    private Image() {
    }

    /** Tells whether a step's operation changes its field. */
    static boolean writes(byte operation) {
        return operation >= SET && operation <= APPEND;
    }

    static short size(byte[] image, short field) {
        return Util.getShort(image, (short) (field + SIZE));
    }

    /** Reads a one-byte number of a field, a method or a group. */
    static short number(byte[] image, short base, short part) {
        return (short) (image[(short) (base + part)] & 0xFF);
    }

    static short groupCount(byte[] image, short method) {
        return (short) (image[(short) (method + GROUP_COUNT)] & ~UNOWNED);
    }

    static short cellLength(byte[] image, short field) {
        short size = Util.getShort(image, (short) (field + SIZE));
        byte kind = image[(short) (field + KIND)];
        if (kind <= BYTES) {
            return (short) (PREFIX + size);
        }
        return kind == LOG ? (short) (LOG_RING - CELL + (image[(short) (field + ENTRIES)] & 0xFF) * (PREFIX + size)) : size;
    }

    /** Returns the offset of a place in a log's ring. The index wraps around. */
    static short place(byte[] image, short field, short index) {
        short wrapped = (short) (index % (short) (image[(short) (field + ENTRIES)] & 0xFF));
        return (short) (field + LOG_RING + wrapped * (PREFIX + Util.getShort(image, (short) (field + SIZE))));
    }

    /** Returns the offset of a log's entry, counting from the oldest. */
    static short entry(byte[] image, short field, short index) {
        return place(image, field, (short) ((image[(short) (field + LOG_FIRST)] & 0xFF) + index));
    }

    /** Returns the first field with an id, or NONE. */
    static short findField(byte[] image, byte[] id, short idAt) {
        short field = FIRST_FIELD;
        for (short left = image[FIELD_COUNT]; left > 0; left--) {
            if (Util.arrayCompare(image, field, id, idAt, Wire.FIELD_ID) == 0) {
                return field;
            }
            field += (short) (cellLength(image, field) + CELL);
        }
        return Wire.NONE;
    }

    /** Returns the first method with the call's method id, or NONE. On its way it notes the offset of each field. */
    static short findMethod(byte[] image, short[] fields, byte[] call) {
        short at = FIRST_FIELD;
        short i;
        for (i = 0; i < image[FIELD_COUNT]; i++) {
            fields[i] = at;
            at = (short) (cellLength(image, at) + at + CELL);
        }
        for (i = image[METHOD_COUNT]; i > 0; i--) {
            if (Util.arrayCompare(image, at, call, Call.METHOD_ID, Wire.METHOD_ID) == 0) {
                return at;
            }
            at = (short) (returns(image, at) + image[(short) (at + RETURN_COUNT)]);
        }
        return Wire.NONE;
    }

    /** Returns the offset of the field indexes that a method returns. */
    static short returns(byte[] image, short method) {
        short at = (short) (method + FIRST_GROUP);
        for (short groups = groupCount(image, method); groups > 0; groups--) {
            short steps = (short) (image[(short) (at + STEP_COUNT)] & 0xFF);
            for (at += FIRST_STEP; steps > 0; steps--) {
                at = nextStep(image, at);
            }
        }
        return at;
    }

    static short nextStep(byte[] image, short step) {
        switch (image[(short) (step + SOURCE)]) {
            case CONSTANT: return (short) (Util.getShort(image, (short) (step + OPERAND)) + step + (OPERAND + PREFIX));
            case ARGUMENT: return (short) (step + (OPERAND + Wire.FIELD_ID));
            default: return (short) (step + OPERAND);
        }
    }
}
