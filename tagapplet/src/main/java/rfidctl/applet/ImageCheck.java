package rfidctl.applet;

import javacard.framework.Util;

/**
 * Validates an image from a reader, so that the rest of the applet can trust its every count, length
 * and index. Nothing is read before it is known to lie inside the image, and no sum can overflow.
 * Each private check returns the offset after its part, or NONE.
 */
final class ImageCheck {
    private static final short MAX_SIZE = 8192;

    /** The offset of each field that has been checked. */
    private final short[] fields;

    ImageCheck(short[] fields) {
        this.fields = fields;
    }

    boolean isValid(byte[] image, short end) {
        if (end < Image.FIRST_FIELD || Image.number(image, (short) 0, Image.FIELD_COUNT) > Image.MAX_COUNT
                || Image.number(image, (short) 0, Image.METHOD_COUNT) > Image.MAX_COUNT) {
            return false;
        }
        short at = Image.FIRST_FIELD;
        short i;
        for (i = 0; i < image[Image.FIELD_COUNT] && at != Wire.NONE; i++) {
            fields[i] = at;
            at = field(image, at, end);
        }
        for (i = 0; i < image[Image.METHOD_COUNT] && at != Wire.NONE; i++) {
            at = method(image, at, end);
        }
        return at == end;
    }

    /** Tells whether length bytes from at lie before end. A length of 8000 hex or more is negative here. */
    static boolean fits(short at, short length, short end) {
        return length >= 0 && length <= (short) (end - at);
    }

    private static short field(byte[] image, short field, short end) {
        if (!fits(field, Image.CELL, end) || !hasShape(image, field)) {
            return Wire.NONE;
        }
        short cell = (short) (field + Image.CELL);
        // Dividing first keeps the length of a log's cell within 16 bits.
        short room = (short) ((short) (end - cell) / (short) (Image.PREFIX + Image.size(image, field)));
        if (Image.number(image, field, Image.ENTRIES) > room || !fits(cell, Image.cellLength(image, field), end)) {
            return Wire.NONE;
        }
        return hasValue(image, field) ? (short) (cell + Image.cellLength(image, field)) : Wire.NONE;
    }

    private static boolean hasShape(byte[] image, short field) {
        byte kind = image[(short) (field + Image.KIND)];
        short size = Image.size(image, field);
        boolean log = kind == Image.LOG;
        byte unknownFlags = log ? (byte) ~(Image.KEEP | Image.ROLLING) : (byte) ~Image.KEEP;
        if (size < 1 || (byte) (image[(short) (field + Image.FLAGS)] & unknownFlags) != 0
                || log == (Image.number(image, field, Image.ENTRIES) == 0)) {
            return false;
        }
        switch (kind) {
            case Image.TEXT:
            case Image.BYTES:
            case Image.LOG:
                return size <= MAX_SIZE;
            case Image.UINT:
                return size <= Image.MAX_UINT;
            case Image.BOOL:
                return size == 1;
            case Image.TIME:
                return size == Wire.TIME;
            default:
                return false;
        }
    }

    private static boolean hasValue(byte[] image, short field) {
        short size = Image.size(image, field);
        byte kind = image[(short) (field + Image.KIND)];
        if (kind <= Image.BYTES) {
            return fits((short) 0, Util.getShort(image, (short) (field + Image.CELL)), size);
        }
        if (kind != Image.LOG) {
            return kind != Image.BOOL || Image.number(image, field, Image.CELL) <= 1;
        }
        short entries = Image.number(image, field, Image.ENTRIES);
        for (short i = 0; i < entries; i++) {
            if (!fits((short) 0, Util.getShort(image, Image.place(image, field, i)), size)) {
                return false;
            }
        }
        return Image.number(image, field, Image.LOG_COUNT) <= entries
                && Image.number(image, field, Image.LOG_FIRST) < entries;
    }

    private short method(byte[] image, short method, short end) {
        if (!fits(method, Image.FIRST_GROUP, end) || Image.groupCount(image, method) > Image.MAX_GROUPS) {
            return Wire.NONE;
        }
        short at = (short) (method + Image.FIRST_GROUP);
        short previous = Wire.NONE;
        short budget = Image.MAX_WRITE;
        for (short left = Image.groupCount(image, method); left > 0; left--) {
            if (!fits(at, Image.FIRST_STEP, end) || !follows(image, at, previous)) {
                return Wire.NONE;
            }
            previous = image[at];
            short next = group(image, image[(short) (fields[previous] + Image.KIND)], at, end);
            if (next == Wire.NONE) {
                return Wire.NONE;
            }
            budget = spend(image, fields[previous], at, budget);
            if (budget < 0) {
                return Wire.NONE;
            }
            at = next;
        }
        return returns(image, at, Image.number(image, method, Image.RETURN_COUNT), end);
    }

    private static short returns(byte[] image, short first, short count, short end) {
        if (!fits(first, count, end)) {
            return Wire.NONE;
        }
        short previous = Wire.NONE;
        for (short at = first; at < (short) (first + count); at++) {
            if (!follows(image, at, previous)) {
                return Wire.NONE;
            }
            previous = image[at];
        }
        return (short) (first + count);
    }

    /** Tells whether the byte at an offset is the index of a field after the previous one. */
    private static boolean follows(byte[] image, short at, short previous) {
        return image[at] > previous && image[at] < image[Image.FIELD_COUNT];
    }

    private static short group(byte[] image, byte kind, short group, short end) {
        short left = Image.number(image, group, Image.STEP_COUNT);
        if (left == 0) {
            return Wire.NONE;
        }
        short step = (short) (group + Image.FIRST_STEP);
        for (; left > 0; left--) {
            if (!fits(step, Image.OPERAND, end) || !suits(image[step], kind) || !hasOperand(image, step, end)) {
                return Wire.NONE;
            }
            step = Image.nextStep(image, step);
        }
        return step;
    }

    private static boolean hasOperand(byte[] image, short step, short end) {
        short room = (short) (end - step - Image.OPERAND);
        switch (image[(short) (step + Image.SOURCE)]) {
            case Image.CONSTANT:
                return room >= Image.PREFIX
                        && fits(Image.PREFIX, Util.getShort(image, (short) (step + Image.OPERAND)), room);
            case Image.ARGUMENT:
                return room >= Wire.FIELD_ID;
            case Image.CALLER:
            case Image.CLOCK:
                return true;
            default:
                return false;
        }
    }

    private static boolean suits(byte operation, byte kind) {
        switch (operation) {
            case Image.REQUIRE:
            case Image.SET:
                return kind != Image.LOG;
            case Image.ADD:
            case Image.SUBTRACT:
            case Image.AT_LEAST:
            case Image.AT_MOST:
                return kind == Image.UINT;
            case Image.BEFORE:
            case Image.AFTER:
                return kind == Image.TIME;
            case Image.APPEND:
                return kind == Image.LOG;
            default:
                return false;
        }
    }

    /** Takes what a valid group writes from a budget, and returns what is left, or a negative number. */
    private static short spend(byte[] image, short field, short group, short budget) {
        short steps = Image.number(image, group, Image.STEP_COUNT);
        if (image[(short) (field + Image.KIND)] == Image.LOG) {
            short left = (short) (budget - (Image.LOG_RING - Image.CELL));
            for (short i = 0; i < steps && left >= 0; i++) {
                left -= (short) (Image.PREFIX + Image.size(image, field));
            }
            return left;
        }
        short step = (short) (group + Image.FIRST_STEP);
        for (short i = 0; i < steps; i++) {
            if (Image.writes(image[step])) {
                return (short) (budget - Image.cellLength(image, field));
            }
            step = Image.nextStep(image, step);
        }
        return budget;
    }
}
