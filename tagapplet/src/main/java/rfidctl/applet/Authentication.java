package rfidctl.applet;

import javacard.framework.ISO7816;
import javacard.framework.Util;

/** HELLO in both forms, and AUTH. Each takes its data at {@link Wire#DATA}, answers there, and returns that length. */
final class Authentication {
    // The layout of AUTH's data after q, which is the same in both forms.
    static final short TIME = Wire.DATA + Aes.BLOCK;
    static final short PLAINTEXT_LENGTH = Wire.TIME + AccessSet.KEYS_LENGTH;
    static final short AUTH_LENGTH = Aes.BLOCK + PLAINTEXT_LENGTH + Ccm.TAG;

    /** The length of AUTH's answer before it is sealed. */
    static final short WELCOME_LENGTH = 2 + Wire.TIME + AccessSet.EPOCH_LENGTH;

    private static final byte[] CHECK = {'r', 'f', 'i', 'd', 'c', 't', 'l', ' ', 't', 'a', 'g', 1};
    private static final short HELLO_ANSWER = 2 * Aes.BLOCK + AccessSet.CIPHERTEXT_LENGTH;
    private static final short EXPRESS_HELLO_ANSWER = 2 * Aes.BLOCK + AccessSet.CIPHERTEXT_LENGTH / 2;

    // The layout of the welcome.
    private static final short ROLE = Wire.DATA;
    private static final short RIGHTS = ROLE + 1;
    private static final short CLOCK = RIGHTS + 1;
    private static final short MEMBER_EPOCH = CLOCK + Wire.TIME;
    private static final byte OWNING_DOMAIN = (byte) 0x80;

    private final Platform card;
    private final Crypto crypto;
    private final Session session;
    private final byte[] state;
    private final AccessSet access;
    private final Clock clock;

    Authentication(Tag tag) {
        card = tag.card;
        crypto = tag.crypto;
        session = tag.session;
        state = session.data;
        access = tag.access;
        clock = tag.clock;
    }

    short hello(byte[] buffer) {
        session.end();
        boolean express = buffer[ISO7816.OFFSET_INS] == Command.EXPRESS_HELLO;
        short position = access.lookUp(buffer[ISO7816.OFFSET_P1] == 1, buffer, Wire.DATA);
        state[Session.PHASE] = express ? Session.GREETED_EXPRESS : Session.GREETED;
        state[Session.POSITION] = (byte) position;
        state[Session.ROLE] = access.roles.states[position];
        state[Session.P1] = buffer[ISO7816.OFFSET_P1];
        Util.arrayCopyNonAtomic(buffer, Wire.DATA, state, Session.DOMAIN, Wire.ID);

        byte[] entry = access.entry(position);
        short length = express ? EXPRESS_HELLO_ANSWER : HELLO_ANSWER;
        card.random(buffer, Wire.DATA, Aes.BLOCK);
        short at = Util.arrayCopyNonAtomic(CHECK, (short) 0, buffer, (short) (Wire.DATA + Aes.BLOCK), (short) CHECK.length);
        Util.arrayCopyNonAtomic(entry, AccessSet.KEYS, buffer, at, (short) (Wire.DATA + length - at));
        crypto.work.load(entry, AccessSet.CLOAK_KEY);
        card.cipher(crypto.work.cbc, buffer, Wire.DATA, length);
        Util.arrayCopyNonAtomic(buffer, Wire.DATA, state, Session.R, Aes.BLOCK);
        return length;
    }

    short auth(byte[] buffer) {
        if (state[Session.PHASE] != Session.GREETED || !open(buffer)) {
            return session.fail(buffer, (short) (WELCOME_LENGTH + Ccm.TAG));
        }
        admit(buffer);
        state[Session.PHASE] = Session.OPEN;
        return session.channel().seal(Ccm.FROM_TAG, buffer, Wire.DATA, WELCOME_LENGTH);
    }

    /** Takes the time and the new keys from a reader that has proved itself, and puts the welcome in their place. */
    void admit(byte[] buffer) {
        Util.arrayCopyNonAtomic(buffer, TIME, state, Session.TIME, Wire.TIME);
        byte role = state[Session.ROLE];
        byte[] entry = access.entry(state[Session.POSITION]);
        Util.arrayFillNonAtomic(buffer, Wire.DATA, WELCOME_LENGTH, (byte) 0);
        buffer[ROLE] = role;
        if (role == AccessSet.DEFAULT) {
            return;
        }
        card.write(buffer, (short) (TIME + Wire.TIME), entry, AccessSet.KEYS, AccessSet.KEYS_LENGTH);
        if (role <= AccessSet.MEMBER) {
            clock.advance();
        }
        card.commit();

        // Positions 0 and 1 are the owning domain's, unless an heir lies there. This is -1 for them and 0 for others.
        short owning = role == AccessSet.HEIR
                ? 0 : (short) ((short) (state[Session.POSITION] - AccessSet.FIRST_GUEST) >> 15);
        buffer[RIGHTS] = (byte) (entry[AccessSet.RIGHTS] | OWNING_DOMAIN & owning);
        // Other domains get the clock without its low two bytes, which would date the last tap.
        Util.arrayCopyNonAtomic(clock.time, (short) 0, buffer, CLOCK, Wire.TIME);
        buffer[MEMBER_EPOCH - 2] &= (byte) owning;
        buffer[MEMBER_EPOCH - 1] &= (byte) owning;
        if (role == AccessSet.OWNER) {
            entry = access.entry(AccessSet.OWNER_MEMBER_ENTRY);
            Util.arrayCopyNonAtomic(entry, AccessSet.KEYS, buffer, MEMBER_EPOCH, AccessSet.EPOCH_LENGTH);
        }
    }

    /** Derives the session's keys and opens the seal. The decoy does all the work, and then fails. */
    private boolean open(byte[] buffer) {
        Util.arrayCopyNonAtomic(buffer, Wire.DATA, state, Session.Q, Aes.BLOCK);
        crypto.cmac.load(access.entry(state[Session.POSITION]), AccessSet.ACCESS_KEY);
        short key = derive(Crypto.SESSION_KEY);
        Util.arrayCopyNonAtomic(crypto.scratch, key, state, Session.KEY, Wire.KEY);
        key = derive(Crypto.SESSION_SECRET);
        Util.arrayCopyNonAtomic(crypto.scratch, key, state, Session.SECRET, Wire.KEY);
        return session.channel().open(Ccm.TO_TAG, buffer, TIME, PLAINTEXT_LENGTH) && state[Session.ROLE] != AccessSet.DECOY;
    }

    private short derive(byte label) {
        crypto.scratch[0] = label;
        short end = Util.arrayCopyNonAtomic(state, Session.P1, crypto.scratch, (short) 1, Session.HANDSHAKE_LENGTH);
        return crypto.cmac.sign(end);
    }
}
