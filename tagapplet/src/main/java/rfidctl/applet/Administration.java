package rfidctl.applet;

import javacard.framework.Util;

/** The owner's operations that list and maintain a tag. Each returns as {@link Status} says. */
final class Administration {
    private final Platform card;
    private final byte[] session;
    private final AccessSet access;
    private final ObjectStore objects;
    private final Clock clock;

    Administration(Tag tag) {
        card = tag.card;
        session = tag.session.data;
        access = tag.access;
        objects = tag.objects;
        clock = tag.clock;
    }

    short getEntry(byte[] buffer) {
        short position = access.roles.first(true, (short) (buffer[Wire.BODY] & 0xFF), access.size);
        if (position == Wire.NONE) {
            return Status.NOT_FOUND;
        }
        byte[] entry = access.entry(position);
        buffer[Wire.BODY] = (byte) position;
        buffer[Wire.BODY + 1] = access.roles.states[position];
        buffer[Wire.BODY + 2] = entry[AccessSet.RIGHTS];
        short at = Util.arrayCopyNonAtomic(entry, AccessSet.DOMAIN, buffer, (short) (Wire.BODY + 3), Wire.ID);
        at = Util.arrayCopyNonAtomic(entry, AccessSet.CIPHERTEXT, buffer, at, AccessSet.CIPHERTEXT_LENGTH);
        session[Session.ANNOUNCED] = (byte) (Session.PUT_ID + position);
        return (short) (at - Wire.BODY);
    }

    short putId(byte[] buffer) {
        short position = (short) (buffer[Wire.BODY] & 0xFF);
        if (session[Session.EXPECTED] != (short) (Session.PUT_ID + position)) {
            return Status.OUT_OF_ORDER;
        }
        byte[] entry = access.entry(position);
        card.write(buffer, (short) (Wire.BODY + 1), entry, AccessSet.CIPHERTEXT, AccessSet.CIPHERTEXT_LENGTH);
        card.commit();
        return Status.OK;
    }

    short resetClock() {
        clock.set();
        card.commit();
        return Status.OK;
    }

    short getInfo(byte[] buffer) {
        buffer[Wire.BODY] = (byte) (access.size - 1);
        buffer[Wire.BODY + 1] = (byte) objects.capacity;
        short at = Util.setShort(buffer, (short) (Wire.BODY + 2), objects.objectSize);
        buffer[at] = objects.isLocked() ? (byte) 1 : (byte) 0;
        return (short) (at + 1 - Wire.BODY);
    }

    short getObject(byte[] buffer) {
        short position = objects.firstUsed((short) (buffer[Wire.BODY] & 0xFF));
        if (position == Wire.NONE) {
            return Status.NOT_FOUND;
        }
        byte[] header = objects.header(position);
        buffer[Wire.BODY] = (byte) position;
        short at = Util.arrayCopyNonAtomic(header, Header.CLASS_ID, buffer, (short) (Wire.BODY + 1), Wire.ID);
        at = Util.arrayCopyNonAtomic(header, Header.IMAGE_LENGTH, buffer, at, (short) 2);
        return (short) (at - Wire.BODY);
    }

    short delete(byte[] buffer) {
        short position = objects.find(buffer, Wire.BODY);
        if (position == objects.manager) {
            return Status.FORBIDDEN;
        }
        if (position == objects.absent) {
            return Status.NOT_FOUND;
        }
        objects.delete(position);
        card.commit();
        return Status.OK;
    }
}
