package rfidctl.applet;

import javacard.framework.ISO7816;
import javacard.framework.Util;

/**
 * EXPRESS AUTH and the wrapping of EXPRESS CALL: encrypt-then-MAC, with the card's own CBC for both. Between
 * the two APDUs, k_a stays loaded for the checks and the carrier key for the decryption.
 */
final class Express {
    /** The time and the entry keys, in whole blocks. */
    private static final short CARRIED = (Authentication.PLAINTEXT_LENGTH + Aes.BLOCK - 1) & -Aes.BLOCK;
    /** The carrier key, and what the session keeps from its key to the mask. */
    private static final short DERIVED = Wire.KEY + Session.MASK + Aes.BLOCK - Session.KEY;
    /** Where a check's data goes in the scratch buffer. */
    private static final short CHECKED = CbcMac.INPUT + Session.HANDSHAKE_LENGTH;

    /** q, the ciphertext and the check. */
    static final short AUTH_LENGTH = Aes.BLOCK + CARRIED + Aes.BLOCK;

    private final Platform card;
    private final byte[] scratch;
    private final CbcMac mac;
    private final Aes accessKey;
    private final Aes carrierKey;
    private final Session session;
    private final byte[] state;
    private final AccessSet access;
    private final Authentication authentication;

    Express(Tag tag, Authentication authentication) {
        this.authentication = authentication;
        card = tag.card;
        scratch = tag.crypto.scratch;
        mac = tag.crypto.cbcMac;
        accessKey = tag.crypto.session.aes;
        carrierKey = tag.crypto.work;
        session = tag.session;
        state = session.data;
        access = tag.access;
    }

    /** Answers EXPRESS AUTH at {@link Wire#DATA}, and returns the answer's length. */
    short auth(byte[] buffer) {
        if (state[Session.PHASE] != Session.GREETED_EXPRESS || !verifyAuth(buffer)) {
            return session.fail(buffer, (short) (Authentication.WELCOME_LENGTH + Aes.BLOCK));
        }
        // The keys are the OFB keystream that follows this check.
        begin(Crypto.EXPRESS_KEYS);
        short keys = (short) (mac.sign(accessKey, CHECKED, DERIVED) + Aes.BLOCK);
        carrierKey.loadToDecrypt(scratch, keys);
        Util.arrayCopyNonAtomic(scratch, (short) (keys + Wire.KEY), state, Session.KEY, (short) (DERIVED - Wire.KEY));
        card.cipher(carrierKey.cbc, buffer, Authentication.TIME, CARRIED);

        authentication.admit(buffer);
        state[Session.PHASE] = Session.OPEN_EXPRESS;

        Bytes.xor(state, Session.MASK, buffer, Wire.DATA, Authentication.WELCOME_LENGTH);
        begin(Crypto.EXPRESS_WELCOME);
        short check = finish(buffer, Wire.DATA, CHECKED, Authentication.WELCOME_LENGTH);
        Util.arrayCopyNonAtomic(scratch, check, buffer, (short) (Wire.DATA + Authentication.WELCOME_LENGTH), Aes.BLOCK);
        return Authentication.WELCOME_LENGTH + Aes.BLOCK;
    }

    /** Turns an EXPRESS CALL into the plaintext of a CALL. Returns its body's length, or NONE if the check fails. */
    short openCall(byte[] buffer, short received) {
        short length = (short) (received - Aes.BLOCK);
        byte padding = buffer[ISO7816.OFFSET_P1];
        begin(Crypto.EXPRESS_CALL);
        scratch[CHECKED] = padding;
        short check = finish(buffer, Wire.DATA, (short) (CHECKED + 1), length);
        if (!Bytes.sameBlock(scratch, check, buffer, (short) (Wire.DATA + length))) {
            return Wire.NONE;
        }
        // Setting an IV would take an init. A block before the ciphertext does the same.
        Util.arrayCopyNonAtomic(state, Session.CALL_IV, scratch, (short) 0, Aes.BLOCK);
        Util.arrayCopyNonAtomic(buffer, Wire.DATA, scratch, Aes.BLOCK, length);
        card.cipher(carrierKey.cbc, scratch, (short) 0, received);
        Util.arrayCopyNonAtomic(scratch, Aes.BLOCK, buffer, Wire.BODY, length);
        buffer[Wire.DATA] = Operations.CALL;
        return (short) (length - padding);
    }

    /** The decoy does the same work as an entry whose check fails. */
    private boolean verifyAuth(byte[] buffer) {
        Util.arrayCopyNonAtomic(buffer, Wire.DATA, state, Session.Q, Aes.BLOCK);
        session.loadAccessKey(access.entry(state[Session.POSITION]));
        begin(Crypto.EXPRESS_AUTH);
        short check = finish(buffer, Authentication.TIME, CHECKED, CARRIED);
        return Bytes.sameBlock(scratch, check, buffer, (short) (Authentication.TIME + CARRIED))
                && state[Session.ROLE] != AccessSet.DECOY;
    }

    /** Starts a check with its label and the handshake. */
    private void begin(byte label) {
        mac.begin(label);
        Util.arrayCopyNonAtomic(state, Session.P1, scratch, CbcMac.INPUT, Session.HANDSHAKE_LENGTH);
    }

    /** Appends data to a check at an offset in the scratch buffer, and returns the check's offset there. */
    private short finish(byte[] data, short dataAt, short at, short length) {
        short end = Util.arrayCopyNonAtomic(data, dataAt, scratch, at, length);
        return mac.sign(accessKey, end, (short) 0);
    }
}
