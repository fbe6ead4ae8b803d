package rfidctl.applet;

import javacard.framework.Util;

/**
 * The objects, each a {@link Header} and an image. There is one image more than there are objects: a
 * new image is built in that spare, and a short transaction swaps it in.
 */
final class ObjectStore {
    private static final byte USED = 1;

    final short capacity;
    final short objectSize;
    /** The position after the last object. It has the management object's header, and the spare image. */
    final short manager;
    /** The position of a class that has no object. Its header has the decoy's key, so a call to it runs as any other. */
    final short absent;

    private final Platform card;
    private final byte[] scratch;
    private final Slots slots;
    private final Object[] images;
    /** For each position, an index into images. */
    private final byte[] imageOf;

    ObjectStore(Tag tag, short capacity, short objectSize) {
        this.capacity = capacity;
        this.objectSize = objectSize;
        card = tag.card;
        scratch = tag.crypto.scratch;
        manager = capacity;
        absent = (short) (capacity + 1);
        slots = new Slots(card, scratch, (short) (absent + 1), Header.LENGTH);
        byte[] decoy = tag.access.entry(tag.access.size);
        card.writeAside(decoy, AccessSet.ACCESS_KEY, header(absent), Header.CLASS_KEY, Wire.KEY);
        card.writeAside(decoy, AccessSet.ACCESS_KEY, header(absent), Header.IDENTIFY_KEY, Wire.KEY);
        images = new Object[absent];
        imageOf = card.newPersistent(absent);
        for (short position = 0; position < absent; position++) {
            images[position] = card.newPersistent(objectSize);
            imageOf[position] = (byte) position;
        }
    }

    byte[] header(short position) {
        return (byte[]) slots.records[position];
    }

    byte[] image(short position) {
        return (byte[]) images[imageOf[position]];
    }

    byte[] spare() {
        return (byte[]) images[imageOf[manager]];
    }

    /** Tells whether the tag is under an issuer lock. */
    boolean isLocked() {
        return !Bytes.sameBlock(header(manager), Header.CLASS_KEY, Bytes.ZEROS, (short) 0);
    }

    /** Returns the position of a class's object, or {@link #absent}. It runs the same bytecode either way. */
    short find(byte[] classId, short at) {
        if (Bytes.isZero(classId, at, Wire.ID)) {
            return manager;
        }
        return slots.find(classId, at, capacity, (short) (1 << USED), absent);
    }

    short firstUsed(short from) {
        return slots.first(true, from, capacity);
    }

    short firstFree() {
        return slots.first(false, (short) 0, capacity);
    }

    /** Writes a piece of the spare image, which the next sweep wipes unless it has been swapped in. */
    void receive(byte[] from, short fromAt, short toAt, short length) {
        slots.reserve(manager);
        card.writeAside(from, fromAt, spare(), toAt, length);
    }

    /**
     * Writes a free position's header up to its clock from the scratch buffer, and zeroes the rest. The next sweep
     * wipes it unless it is swapped in.
     */
    void prepare(short position) {
        slots.reserve(position);
        card.writeAside(scratch, (short) 0, header(position), (short) 0, Header.NEWEST);
        card.erase(header(position), Header.NEWEST, (short) (Header.LENGTH - Header.NEWEST));
    }

    /** Makes the spare the image of the object at a position, which is then in use, in the transaction. */
    void swapIn(short position, short length) {
        byte old = imageOf[position];
        card.write(imageOf[manager], imageOf, position);
        card.write(old, imageOf, manager);
        Util.setShort(scratch, (short) 0, length);
        card.update(scratch, (short) 0, header(position), Header.IMAGE_LENGTH, (short) 2);
        slots.put(position, USED);
    }

    /** Deletes an object, in the transaction. */
    void delete(short position) {
        slots.put(position, Slots.STALE);
    }

    /** Deletes every object but the management object, in the transaction. */
    void deleteAll() {
        slots.retireAll(capacity);
    }

    /** Wipes the objects that have been deleted, and a spare image that was replaced, refused or abandoned. */
    void sweep() {
        for (short position = slots.findStale(); position >= 0; position = slots.findStale()) {
            if (position != manager) {
                card.erase(header(position), (short) 0, Header.LENGTH);
            }
            card.erase(image(position), (short) 0, objectSize);
            slots.wiped(position);
        }
    }
}
