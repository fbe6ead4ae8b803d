package rfidctl.applet;

import javacard.framework.Util;

/**
 * A store of records that each start with an id, and one persistent byte for each slot, which says what it
 * holds. The bytes lie together, so that a short write empties any number of slots. An emptied slot is stale
 * until it has been wiped, and so a wipe that loses power is done again.
 */
final class Slots {
    static final byte CLEAN = 0;
    static final byte STALE = -1;

    /** For each slot CLEAN, STALE, or what was put there, which is 1 to 7. */
    final byte[] states;
    /** For each slot, a byte array. */
    final Object[] records;

    private final Platform card;
    private final byte[] scratch;

    Slots(Platform card, byte[] scratch, short count, short recordLength) {
        this.card = card;
        this.scratch = scratch;
        states = card.newPersistent(count);
        records = new Object[count];
        for (short slot = 0; slot < count; slot++) {
            records[slot] = card.newPersistent(recordLength);
        }
    }

    /**
     * Returns the lowest slot before end whose record has the id and whose state's bit is set in wanted, or else
     * the fallback. It runs the same bytecode whatever the slots hold and whatever it finds.
     */
    short find(byte[] id, short at, short end, short wanted, short fallback) {
        // A tap spends more bytecodes here than anywhere else, so the id is read once and the loop over it is unrolled.
        short id0 = Util.getShort(id, at);
        short id2 = Util.getShort(id, (short) (at + 2));
        short id4 = Util.getShort(id, (short) (at + 4));
        short id6 = Util.getShort(id, (short) (at + 6));
        short id8 = Util.getShort(id, (short) (at + 8));
        short id10 = Util.getShort(id, (short) (at + 10));
        short id12 = Util.getShort(id, (short) (at + 12));
        short id14 = Util.getShort(id, (short) (at + 14));
        short found = fallback;
        for (short slot = (short) (end - 1); slot >= 0; slot--) {
            byte[] record = (byte[]) records[slot];
            // A shift by STALE leaves nothing of wanted.
            short difference = (short) (~(wanted >> states[slot]) & 1
                    | Util.getShort(record, (short) 0) ^ id0 | Util.getShort(record, (short) 2) ^ id2
                    | Util.getShort(record, (short) 4) ^ id4 | Util.getShort(record, (short) 6) ^ id6
                    | Util.getShort(record, (short) 8) ^ id8 | Util.getShort(record, (short) 10) ^ id10
                    | Util.getShort(record, (short) 12) ^ id12 | Util.getShort(record, (short) 14) ^ id14);
            // Of a number and its negative, one has the sign bit unless it is 0. So this keeps found, or takes the slot.
            found = (short) (slot ^ (slot ^ found) & (short) (difference | -difference) >> 15);
        }
        return found;
    }

    /** Returns the first slot in [from, end) that is used, or that is free, or else NONE. */
    short first(boolean used, short from, short end) {
        for (short slot = from; slot < end; slot++) {
            if (states[slot] > CLEAN == used) {
                return slot;
            }
        }
        return Wire.NONE;
    }

    /** Returns a stale slot, or a negative number. */
    short findStale() {
        byte[] all = states;
        short slot = (short) all.length;
        do {
            slot--;
        } while (slot >= 0 && all[slot] >= CLEAN);
        return slot;
    }

    /** Sets a slot's state, in the transaction. */
    void put(short slot, byte state) {
        if (states[slot] != state) {
            card.write(state, states, slot);
        }
    }

    /** Makes a free slot stale before a write aside, in a transaction of its own, so that a torn write is wiped. */
    void reserve(short slot) {
        put(slot, STALE);
        card.commit();
    }

    /** Makes every used slot before end stale, in the transaction. */
    void retireAll(short end) {
        for (short slot = 0; slot < end; slot++) {
            scratch[slot] = states[slot] == CLEAN ? CLEAN : STALE;
        }
        card.update(scratch, (short) 0, states, (short) 0, end);
    }

    /** Notes that a stale slot has been wiped, in a transaction of its own, so that even short taps make progress. */
    void wiped(short slot) {
        put(slot, CLEAN);
        card.commit();
    }
}
