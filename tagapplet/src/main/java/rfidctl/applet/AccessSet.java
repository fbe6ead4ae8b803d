package rfidctl.applet;

import javacard.framework.Util;

/** The access entries. The decoy and the default entry lie after them and are read in the same way. */
final class AccessSet {
    // Roles.
    static final byte DECOY = 0;
    static final byte OWNER = 1;
    static final byte MEMBER = 2;
    static final byte HEIR = 3;
    static final byte INVITEE = 4;
    static final byte DEFAULT = 5;

    static final byte RIGHT_INSTALL = 1;
    static final byte RIGHT_GRANT = 2;

    // Positions.
    static final short OWNER_ENTRY = 0;
    static final short OWNER_MEMBER_ENTRY = 1;
    static final short FIRST_GUEST = 2;

    static final short EPOCH_LENGTH = 4;
    static final short CIPHERTEXT_LENGTH = 128;
    static final short KEYS_LENGTH = EPOCH_LENGTH + CIPHERTEXT_LENGTH + 2 * Wire.KEY;

    // The layout of an entry. It starts as an invitation does, which is GRANT's body.
    static final short HANDLE = 0;
    static final short DOMAIN = HANDLE + Wire.ID;
    static final short RIGHTS = DOMAIN + Wire.ID;
    static final short KEYS = RIGHTS + 1;
    static final short CIPHERTEXT = KEYS + EPOCH_LENGTH;
    static final short ACCESS_KEY = CIPHERTEXT + CIPHERTEXT_LENGTH;
    static final short CLOAK_KEY = ACCESS_KEY + Wire.KEY;
    static final short INVITATION = KEYS + KEYS_LENGTH;
    static final short SALT = INVITATION;
    static final short GRANT_KEY = SALT + Aes.BLOCK;
    static final short SPONSOR = GRANT_KEY + Wire.KEY;
    static final short ENTRY = SPONSOR + 1;

    private static final short AS_OWNER = 1 << OWNER;
    private static final short AS_ANY_OTHER = 1 << MEMBER | 1 << HEIR | 1 << INVITEE;

    private static final byte[] DEFAULT_KEYS = {
        'r', 'f', 'i', 'd', 'c', 't', 'l', '.', 'n', 'o', '.', 'o', 'w', 'n', 'e', 'r',
        'r', 'f', 'i', 'd', 'c', 't', 'l', '.', 'n', 'o', '.', 'c', 'l', 'o', 'a', 'k',
    };

    /** The number of positions, which is also where the decoy lies. The default entry follows it. */
    final short size;
    final Slots roles;

    private final Platform card;
    private final byte[] scratch;

    AccessSet(Platform card, byte[] scratch, short domains) {
        this.card = card;
        this.scratch = scratch;
        size = (short) (domains + 1);
        roles = new Slots(card, scratch, (short) (size + 2), ENTRY);
        roles.states[(short) (size + 1)] = DEFAULT;
        card.random(entry(size), ACCESS_KEY, (short) (2 * Wire.KEY));
        card.writeAside(DEFAULT_KEYS, (short) 0, entry((short) (size + 1)), ACCESS_KEY, (short) (2 * Wire.KEY));
    }

    byte[] entry(short position) {
        return (byte[]) roles.records[position];
    }

    /** Returns the position that answers a HELLO. On an owned tag it runs the same bytecode whatever it finds. */
    short lookUp(boolean owner, byte[] handle, short handleAt) {
        if (owner) {
            return roles.find(handle, handleAt, OWNER_MEMBER_ENTRY, AS_OWNER, size);
        }
        short found = roles.find(handle, handleAt, size, AS_ANY_OTHER, size);
        if (Bytes.isZero(handle, handleAt, Wire.ID) && roles.states[OWNER_ENTRY] <= Slots.CLEAN) {
            return (short) (size + 1);
        }
        return found;
    }

    /** Tells whether a part of an entry, its handle or its domain, is an id. */
    boolean has(short position, short part, byte[] id, short idAt) {
        return Util.arrayCompare((byte[]) roles.records[position], part, id, idAt, Wire.ID) == 0;
    }

    /** Returns the position of the entry for a domain other than the owner, or NONE. */
    short findGuest(byte[] domain, short domainAt) {
        for (short position = FIRST_GUEST; position < size; position++) {
            if (roles.states[position] > Slots.CLEAN && has(position, DOMAIN, domain, domainAt)) {
                return position;
            }
        }
        return Wire.NONE;
    }

    /** Lays out, in the scratch buffer, an entry of the owner's with no rights, whose handle and domain start the body. */
    void compose(byte[] buffer, byte[] keys, short keysAt) {
        Util.arrayFillNonAtomic(scratch, (short) 0, ENTRY, (byte) 0);
        Util.arrayCopyNonAtomic(buffer, Wire.BODY, scratch, HANDLE, Wire.ID);
        Util.arrayCopyNonAtomic(buffer, Wire.BODY, scratch, DOMAIN, Wire.ID);
        Util.arrayCopyNonAtomic(keys, keysAt, scratch, KEYS, KEYS_LENGTH);
    }

    /** Writes the entry in the scratch buffer to a position, in the transaction. */
    void put(short position, byte role) {
        card.write(scratch, (short) 0, entry(position), (short) 0, ENTRY);
        roles.put(position, role);
    }

    /** Wipes the entries that have been removed. */
    void sweep() {
        for (short position = roles.findStale(); position >= 0; position = roles.findStale()) {
            card.erase(entry(position), (short) 0, ENTRY);
            roles.wiped(position);
        }
    }
}
