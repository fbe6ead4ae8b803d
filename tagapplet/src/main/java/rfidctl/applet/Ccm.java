package rfidctl.applet;

import javacard.framework.Util;

/**
 * AES-CCM (NIST SP 800-38C) in place, with a 13-byte nonce, a 16-byte tag, no associated data and up
 * to 240 bytes of plaintext. The keystream is one cipher call and the CBC-MAC another.
 */
final class Ccm {
    static final short TAG = 16;

    // The layout of a counter block: flags, the nonce and a number. The nonce starts with the direction.
    static final short DIRECTION = 1;
    static final short NUMBER = Aes.BLOCK - 2;

    // Directions.
    static final byte TO_TAG = 1;
    static final byte FROM_TAG = 2;
    static final byte CONFIRMATION = 3;

    private static final byte COUNTER_FLAGS = 0x01;
    private static final byte MAC_FLAGS = 0x39;

    // The layout of the scratch buffer. The CBC-MAC is worked out after the tag's mask, so that the mask survives it.
    private static final short TAG_MASK = 0;
    private static final short KEYSTREAM = TAG_MASK + TAG;
    private static final short MAC_INPUT = TAG_MASK + TAG;

    final Aes aes;

    private final Platform card;
    private final byte[] scratch;
    private final byte[] block;

    /** Makes a CCM whose nonce, but for the direction, is kept by the caller in a counter block with the number 0. */
    Ccm(Platform card, byte[] scratch, byte[] block) {
        this.card = card;
        this.scratch = scratch;
        this.block = block;
        aes = new Aes(card);
    }

    /** Decrypts length bytes, and tells whether the tag after them holds. If not, they are not to be used. */
    boolean open(byte direction, byte[] ram, short at, short length) {
        block[DIRECTION] = direction;
        keystream(length);
        Bytes.xor(scratch, KEYSTREAM, ram, at, length);
        return Bytes.xorIs(scratch, mac(ram, at, length), TAG_MASK, ram, (short) (at + length));
    }

    /** Encrypts length bytes and appends their tag. Returns the length of both. */
    short seal(byte direction, byte[] ram, short at, short length) {
        block[DIRECTION] = direction;
        Util.arrayCopyNonAtomic(scratch, mac(ram, at, length), ram, (short) (at + length), TAG);
        keystream(length);
        Bytes.xor(scratch, KEYSTREAM, ram, at, length);
        Bytes.xor(scratch, TAG_MASK, ram, (short) (at + length), TAG);
        return (short) (length + TAG);
    }

    /** Makes the tag's mask and the keystream for length bytes. */
    private void keystream(short length) {
        block[0] = COUNTER_FLAGS;
        short end = (short) (KEYSTREAM + length);
        short at = TAG_MASK;
        for (byte number = 0; at < end; number++) {
            at = Util.arrayCopyNonAtomic(block, (short) 0, scratch, at, Aes.BLOCK);
            scratch[(short) (at - 1)] = number;
        }
        card.cipher(aes.ecb, scratch, TAG_MASK, at);
    }

    /** Computes the CBC-MAC and returns its offset in the scratch buffer. */
    private short mac(byte[] ram, short at, short length) {
        short last = (short) (MAC_INPUT + ((length + Aes.BLOCK - 1) & -Aes.BLOCK));
        Util.arrayFillNonAtomic(scratch, last, Aes.BLOCK, (byte) 0);
        block[0] = MAC_FLAGS;
        Util.arrayCopyNonAtomic(block, (short) 0, scratch, MAC_INPUT, Aes.BLOCK);
        scratch[MAC_INPUT + Aes.BLOCK - 1] = (byte) length;
        Util.arrayCopyNonAtomic(ram, at, scratch, (short) (MAC_INPUT + Aes.BLOCK), length);
        card.cipher(aes.cbc, scratch, MAC_INPUT, (short) (last + Aes.BLOCK - MAC_INPUT));
        return last;
    }
}
