package rfidctl.applet;

import javacard.framework.Util;

/**
 * Writes a method's result a chunk at a time. A result can be far larger than RAM, so each chunk walks
 * the returned fields again and copies only the bytes that fall inside it.
 */
final class Results {
    /** Where a result starts in the APDU buffer: after the outcome. */
    static final short AT = Wire.BODY + 1;
    /** What is left of an answer after the status, the outcome and both seals. */
    static final short CHUNK = Wire.END - AT - 2 * Ccm.TAG;

    private final byte[] scratch;
    private final byte[] call;
    private final short[] offsets;
    private final short[] fields;
    private final ObjectStore objects;

    Results(Tag tag) {
        scratch = tag.crypto.scratch;
        call = tag.call.data;
        offsets = tag.call.offsets;
        fields = tag.call.fields;
        objects = tag.objects;
    }

    /** Writes the call's next chunk. Returns the length from its start to the result's end. */
    short write(byte[] buffer) {
        byte[] image = objects.image(call[Call.OBJECT]);
        // How far the walk is past the start of the chunk: negative before it.
        short cursor = (short) -offsets[Call.SENT];
        short index = Image.returns(image, offsets[Call.METHOD]);
        for (short left = image[(short) (offsets[Call.METHOD] + Image.RETURN_COUNT)]; left > 0; left--) {
            short field = fields[image[index]];
            short cell = (short) (field + Image.CELL);
            byte kind = image[(short) (field + Image.KIND)];
            // An item starts as a field does, with its id and its kind. Its length follows.
            cursor = emit(image, field, Operand.ITEM_LENGTH, buffer, cursor);
            if (kind <= Image.BYTES) {
                cursor = emit(image, cell, (short) (Image.PREFIX + Util.getShort(image, cell)), buffer, cursor);
            } else if (kind == Image.LOG) {
                cursor = emitLog(image, field, buffer, cursor);
            } else {
                cursor = emit(image, (short) (field + Image.SIZE), Image.PREFIX, buffer, cursor);
                cursor = emit(image, cell, Image.size(image, field), buffer, cursor);
            }
            index++;
        }
        return cursor;
    }

    private short emitLog(byte[] image, short field, byte[] buffer, short start) {
        short count = Image.number(image, field, Image.LOG_COUNT);
        // The length comes first, but is known only after the entries.
        short cursor = (short) (start + Image.PREFIX);
        for (short i = 0; i < count; i++) {
            short entry = Image.entry(image, field, i);
            cursor = emit(image, entry, (short) (Image.PREFIX + Util.getShort(image, entry)), buffer, cursor);
        }
        Util.setShort(scratch, (short) 0, (short) (cursor - start - Image.PREFIX));
        emit(scratch, (short) 0, Image.PREFIX, buffer, start);
        return cursor;
    }

    /** Copies the part of some bytes that falls inside the chunk, and returns the cursor after them. */
    private static short emit(byte[] from, short at, short length, byte[] buffer, short cursor) {
        short end = (short) (cursor + length);
        short low = cursor < 0 ? 0 : cursor;
        short high = end > CHUNK ? CHUNK : end;
        if (low < high) {
            Util.arrayCopyNonAtomic(from, (short) (at + low - cursor), buffer, (short) (AT + low), (short) (high - low));
        }
        return end;
    }
}
