package rfidctl.applet;

import javacard.framework.Util;

/** Finds the operand of a step, in the image or in the call, and checks it against the step's field. */
final class Operand {
    // The layout of an item in a list of arguments or results.
    static final short ITEM_KIND = Wire.FIELD_ID;
    static final short ITEM_LENGTH = ITEM_KIND + 1;
    static final short ITEM_VALUE = ITEM_LENGTH + 2;

    // The layout of found.
    static final short AT = 0;
    static final short LENGTH = 1;

    /** Where the last operand lies, in the array that {@link #resolve} returned. */
    final short[] found;

    private final byte[] call;
    private final short[] offsets;
    private final byte[] clock;
    private final byte[] session;

    Operand(Tag tag) {
        call = tag.call.data;
        offsets = tag.call.offsets;
        clock = tag.clock.time;
        session = tag.session.data;
        found = tag.card.newShorts((short) 2);
    }

    /** Tells whether the arguments are exactly count whole items. Only then may they be resolved. */
    boolean hasArguments(short count) {
        short end = (short) (Call.ARGUMENTS + offsets[Call.GATHERED]);
        short item = Call.ARGUMENTS;
        for (short i = 0; i < count; i++) {
            if (!ImageCheck.fits(item, ITEM_VALUE, end)) {
                return false;
            }
            short length = Util.getShort(call, (short) (item + ITEM_LENGTH));
            item += ITEM_VALUE;
            if (!ImageCheck.fits(item, length, end)) {
                return false;
            }
            item += length;
        }
        return item == end;
    }

    /** Returns the array that holds a step's operand, or null if that is missing, of the wrong kind, or does not fit. */
    byte[] resolve(byte[] image, short field, short step) {
        byte kind = image[(short) (field + Image.KIND)];
        byte[] array;
        switch (image[(short) (step + Image.SOURCE)]) {
            case Image.CONSTANT:
                array = image;
                found[AT] = (short) (step + (Image.OPERAND + Image.PREFIX));
                found[LENGTH] = Util.getShort(image, (short) (step + Image.OPERAND));
                break;
            case Image.ARGUMENT:
                array = findArgument(image, step, kind == Image.LOG ? Image.TEXT : kind) ? call : null;
                break;
            case Image.CALLER:
                array = kind == Image.BYTES ? call : null;
                found[AT] = Call.CALLER;
                found[LENGTH] = Wire.ID;
                break;
            default:
                array = kind == Image.TIME ? findNow(image[step]) : null;
                break;
        }
        return array != null && fits(array, kind, Util.getShort(image, (short) (field + Image.SIZE))) ? array : null;
    }

    /**
     * Finds the time that $now stands for. Any member can move the tag's clock ahead, and must not open
     * a validity period by that. So whether a time has come is judged by the caller's own.
     */
    private byte[] findNow(byte operation) {
        boolean callers = operation == Image.BEFORE && session[Session.ROLE] != AccessSet.DEFAULT;
        found[AT] = callers ? Session.TIME : 0;
        found[LENGTH] = Wire.TIME;
        return callers ? session : clock;
    }

    private boolean fits(byte[] array, byte kind, short size) {
        switch (kind) {
            case Image.UINT: return found[LENGTH] >= 1 && found[LENGTH] <= size;
            case Image.BOOL: return found[LENGTH] == size && (byte) (array[found[AT]] & ~1) == 0;
            case Image.TIME: return found[LENGTH] == size;
            default: return found[LENGTH] <= size;
        }
    }

    /** Finds the first item with the id that a step names, and tells whether it is of a kind. */
    private boolean findArgument(byte[] image, short step, byte kind) {
        short item = Call.ARGUMENTS;
        while (item < (short) (Call.ARGUMENTS + offsets[Call.GATHERED])) {
            found[AT] = (short) (item + ITEM_VALUE);
            found[LENGTH] = Util.getShort(call, (short) (item + ITEM_LENGTH));
            if (Util.arrayCompare(call, item, image, (short) (step + Image.OPERAND), Wire.FIELD_ID) == 0) {
                return call[(short) (item + ITEM_KIND)] == kind;
            }
            item = (short) (found[AT] + found[LENGTH]);
        }
        return false;
    }
}
