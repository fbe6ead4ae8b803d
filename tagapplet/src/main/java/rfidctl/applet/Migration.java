package rfidctl.applet;

import javacard.framework.Util;

/** Carries the values of fields flagged keep from an object's image into the spare that will replace it. */
final class Migration {
    private final Platform card;
    private final byte[] scratch;

    Migration(Platform card, byte[] scratch) {
        this.card = card;
        this.scratch = scratch;
    }

    /** Tells whether the new image has every old field. If not, the first that it lacks is the answer's body. */
    static boolean keepsFields(byte[] old, byte[] image, byte[] buffer) {
        short field = Image.FIRST_FIELD;
        for (short left = old[Image.FIELD_COUNT]; left > 0; left--) {
            if (Image.findField(image, old, field) == Wire.NONE) {
                Util.arrayCopyNonAtomic(old, field, buffer, Wire.BODY, Wire.FIELD_ID);
                return false;
            }
            field += (short) (Image.cellLength(old, field) + Image.CELL);
        }
        return true;
    }

    /** Tells whether each field could take its old value. If not, the first that could not is the answer's body. */
    boolean keepValues(byte[] old, byte[] image, byte[] buffer) {
        short field = Image.FIRST_FIELD;
        for (short left = image[Image.FIELD_COUNT]; left > 0; left--) {
            if ((byte) (image[(short) (field + Image.FLAGS)] & Image.KEEP) != 0 && !keep(old, image, field)) {
                Util.arrayCopyNonAtomic(image, field, buffer, Wire.BODY, Wire.FIELD_ID);
                return false;
            }
            field += (short) (Image.cellLength(image, field) + Image.CELL);
        }
        return true;
    }

    private boolean keep(byte[] old, byte[] image, short field) {
        short source = Image.findField(old, image, field);
        if (source == Wire.NONE) {
            return true;
        }
        byte kind = image[(short) (field + Image.KIND)];
        if (old[(short) (source + Image.KIND)] != kind) {
            return false;
        }
        if (kind == Image.LOG) {
            return keepLog(old, source, image, field);
        }
        if (kind <= Image.BYTES) {
            return keepText(
                    old, (short) (source + Image.CELL), image, (short) (field + Image.CELL), Image.size(image, field));
        }
        return keepNumber(old, source, image, field);
    }

    /** Widens a uint, a bool or a time to the largest size, and cuts off only zeros. */
    private boolean keepNumber(byte[] old, short source, byte[] image, short field) {
        short size = Image.size(old, source);
        Util.arrayFillNonAtomic(scratch, (short) 0, Image.MAX_UINT, (byte) 0);
        Util.arrayCopyNonAtomic(old, (short) (source + Image.CELL), scratch, (short) (Image.MAX_UINT - size), size);
        size = Image.size(image, field);
        if (!Bytes.isZero(scratch, (short) 0, (short) (Image.MAX_UINT - size))) {
            return false;
        }
        card.writeAside(scratch, (short) (Image.MAX_UINT - size), image, (short) (field + Image.CELL), size);
        return true;
    }

    private boolean keepLog(byte[] old, short source, byte[] image, short field) {
        short count = Image.number(old, source, Image.LOG_COUNT);
        short size = Image.size(image, field);
        if (count > Image.number(image, field, Image.ENTRIES)) {
            return false;
        }
        for (short i = 0; i < count; i++) {
            if (!keepText(old, Image.entry(old, source, i), image, Image.place(image, field, i), size)) {
                return false;
            }
        }
        scratch[0] = (byte) count;
        scratch[1] = 0;
        card.writeAside(scratch, (short) 0, image, (short) (field + Image.LOG_COUNT), (short) 2);
        return true;
    }

    private boolean keepText(byte[] old, short from, byte[] image, short to, short size) {
        short length = Util.getShort(old, from);
        if (length > size) {
            return false;
        }
        card.writeAside(old, from, image, to, (short) (Image.PREFIX + length));
        return true;
    }
}
