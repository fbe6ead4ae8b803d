package rfidctl.applet;

import javacard.framework.Util;

/**
 * Runs the steps of a method. They run on drafts of the cells, in the scratch buffer, and only once all have
 * succeeded are the drafts written. So nothing ever needs to be undone.
 */
final class Methods {
    /** Where an operand is widened to its field's size in the scratch buffer. The drafts lie before it. */
    private static final short TERM = Image.MAX_WRITE;

    // The layout of progress.
    /** The offset after the last draft. */
    private static final short DRAFTED = 0;
    /** How many groups change their field. Their offsets follow. */
    private static final short CHANGES = 1;
    private static final short FIRST_CHANGE = 2;

    private final Platform card;
    private final byte[] scratch;
    private final byte[] call;
    private final short[] offsets;
    private final short[] fields;
    private final short[] progress;
    private final ObjectStore objects;
    private final Journal journal;
    private final Operand operand;
    private final short[] found;

    Methods(Tag tag, Journal journal) {
        this.journal = journal;
        card = tag.card;
        scratch = tag.crypto.scratch;
        call = tag.call.data;
        offsets = tag.call.offsets;
        fields = tag.call.fields;
        progress = card.newShorts((short) (FIRST_CHANGE + Image.MAX_GROUPS));
        objects = tag.objects;
        operand = new Operand(tag);
        found = operand.found;
    }

    /** Runs the call's method, and returns OK or a refusal. */
    short run(byte[] buffer) {
        byte[] image = objects.image(call[Call.OBJECT]);
        if (!operand.hasArguments(Image.number(image, offsets[Call.METHOD], Image.ARGUMENT_COUNT))) {
            return Status.BAD_ARGUMENTS;
        }
        progress[DRAFTED] = 0;
        progress[CHANGES] = 0;
        short group = (short) (offsets[Call.METHOD] + Image.FIRST_GROUP);
        for (short left = Image.groupCount(image, offsets[Call.METHOD]); left > 0; left--) {
            short field = fields[image[group]];
            group = image[(short) (field + Image.KIND)] == Image.LOG
                    ? runOnLog(image, field, group, false) : runOnValue(image, field, group);
            if (group < Status.OK) {
                Util.arrayCopyNonAtomic(image, field, buffer, Wire.BODY, Wire.FIELD_ID);
                return group;
            }
        }
        byte[] header = objects.header(call[Call.OBJECT]);
        journal.begin(header, progress[CHANGES] > 0);
        write(image);
        journal.commit(header);
        return Status.OK;
    }

    /** Writes what the groups changed, in the transaction. */
    private void write(byte[] image) {
        short draft = 0;
        for (short change = 0; change < progress[CHANGES]; change++) {
            short group = progress[(short) (FIRST_CHANGE + change)];
            short field = fields[image[group]];
            if (image[(short) (field + Image.KIND)] == Image.LOG) {
                runOnLog(image, field, group, true);
            } else {
                short length = Image.cellLength(image, field);
                card.update(scratch, draft, image, (short) (field + Image.CELL), length);
                draft += length;
            }
        }
    }

    /** Runs a group on a field that is no log. Returns the offset of the next group, or a refusal. */
    private short runOnValue(byte[] image, short field, short group) {
        // The cell is read in place until a step changes it. Only then is it known to fit the scratch buffer.
        byte[] cell = image;
        short at = (short) (field + Image.CELL);
        short step = (short) (group + Image.FIRST_STEP);
        for (short left = Image.number(image, group, Image.STEP_COUNT); left > 0; left--) {
            if (cell == image && Image.writes(image[step])) {
                cell = scratch;
                at = progress[DRAFTED];
                progress[DRAFTED] = Util.arrayCopyNonAtomic(
                        image, (short) (field + Image.CELL), scratch, at, Image.cellLength(image, field));
                noteChange(group);
            }
            short status = runStep(image, field, step, cell, at);
            if (status != Status.OK) {
                return status;
            }
            step = Image.nextStep(image, step);
        }
        return step;
    }

    /** Runs a step on a cell, which is a draft if the step writes. */
    private short runStep(byte[] image, short field, short step, byte[] cell, short at) {
        byte[] value = operand.resolve(image, field, step);
        if (value == null) {
            return Status.BAD_ARGUMENTS;
        }
        short size = Util.getShort(image, (short) (field + Image.SIZE));
        if (image[(short) (field + Image.KIND)] > Image.BYTES) {
            if (found[Operand.LENGTH] < size) {
                Util.arrayFillNonAtomic(scratch, TERM, size, (byte) 0);
            }
            Util.arrayCopyNonAtomic(
                    value, found[Operand.AT], scratch, (short) (TERM + size - found[Operand.LENGTH]), found[Operand.LENGTH]);
            return runOnNumber(image[step], cell, at, size);
        }
        if (image[step] == Image.SET) {
            draftText(value, at, size);
            return Status.OK;
        }
        return Util.getShort(cell, at) == found[Operand.LENGTH]
                && Bytes.same(cell, (short) (at + Image.PREFIX), value, found[Operand.AT], found[Operand.LENGTH])
                ? Status.OK : Status.REQUIRE_FAILED;
    }

    /** Runs an operation on a uint, a bool or a time, with the operand at TERM. */
    private short runOnNumber(byte operation, byte[] cell, short at, short size) {
        switch (operation) {
            case Image.SET:
                Util.arrayCopyNonAtomic(scratch, TERM, scratch, at, size);
                return Status.OK;
            case Image.ADD:
                return Bytes.add(scratch, at, TERM, size, (short) 1) ? Status.OK : Status.OVERFLOW;
            case Image.SUBTRACT:
                return Bytes.add(scratch, at, TERM, size, (short) -1) ? Status.OK : Status.UNDERFLOW;
            case Image.BEFORE:
                return Bytes.less(cell, at, scratch, TERM, size) ? Status.OK : Status.REQUIRE_FAILED;
            case Image.AFTER:
                return Bytes.less(scratch, TERM, cell, at, size) ? Status.OK : Status.REQUIRE_FAILED;
            case Image.AT_LEAST:
                return Bytes.less(cell, at, scratch, TERM, size) ? Status.REQUIRE_FAILED : Status.OK;
            case Image.AT_MOST:
                return Bytes.less(scratch, TERM, cell, at, size) ? Status.REQUIRE_FAILED : Status.OK;
            default:
                return Bytes.same(cell, at, scratch, TERM, size) ? Status.OK : Status.REQUIRE_FAILED;
        }
    }

    /**
     * Runs a group on a log. A log is too large for a draft, so this runs once to check and once to write.
     * Returns the offset of the next group, or a refusal.
     */
    private short runOnLog(byte[] image, short field, short group, boolean write) {
        short count = Image.number(image, field, Image.LOG_COUNT);
        short first = Image.number(image, field, Image.LOG_FIRST);
        short step = (short) (group + Image.FIRST_STEP);
        for (short left = Image.number(image, group, Image.STEP_COUNT); left > 0; left--) {
            byte[] value = operand.resolve(image, field, step);
            if (value == null) {
                return Status.BAD_ARGUMENTS;
            }
            if (write) {
                writeEntry(image, field, (short) (first + count), value);
            }
            if (count < Image.number(image, field, Image.ENTRIES)) {
                count++;
            } else if ((byte) (image[(short) (field + Image.FLAGS)] & Image.ROLLING) != 0) {
                first = (short) ((short) (first + 1) % count);
            } else {
                return Status.LOG_FULL;
            }
            step = Image.nextStep(image, step);
        }
        if (write) {
            scratch[TERM] = (byte) count;
            scratch[TERM + 1] = (byte) first;
            card.update(scratch, TERM, image, (short) (field + Image.LOG_COUNT), (short) 2);
        } else {
            noteChange(group);
        }
        return step;
    }

    /** Writes the operand to a place in a log's ring. It is laid out after the drafts: a method's budget leaves room. */
    private void writeEntry(byte[] image, short field, short index, byte[] value) {
        short size = Image.size(image, field);
        draftText(value, progress[DRAFTED], size);
        card.write(scratch, progress[DRAFTED], image, Image.place(image, field, index), (short) (Image.PREFIX + size));
    }

    /** Lays out the operand as a cell, padded so that nothing of the old text stays. */
    private void draftText(byte[] value, short at, short size) {
        Util.setShort(scratch, at, found[Operand.LENGTH]);
        Util.arrayFillNonAtomic(scratch, (short) (at + Image.PREFIX), size, (byte) 0);
        Util.arrayCopyNonAtomic(value, found[Operand.AT], scratch, (short) (at + Image.PREFIX), found[Operand.LENGTH]);
    }

    private void noteChange(short group) {
        progress[(short) (FIRST_CHANGE + progress[CHANGES])] = group;
        progress[CHANGES]++;
    }
}
