package rfidctl.applet;

import javacard.framework.Util;

/** AES-CMAC (RFC 4493): one cipher call for each key, and one for each message. */
final class Cmac {
    /** Where the encrypted block of zeros lies, from which both subkeys come. A message fits before it. */
    private static final short L = Crypto.SCRATCH - Aes.BLOCK;
    /** What a bit that is shifted out of a block adds to its low end. */
    private static final short REDUCTION = 0x87;

    private final Platform card;
    private final Aes aes;
    private final byte[] scratch;

    Cmac(Platform card, Aes aes, byte[] scratch) {
        this.card = card;
        this.aes = aes;
        this.scratch = scratch;
    }

    /** Loads a key. It stays good while the scratch buffer is used for nothing but messages to sign. */
    void load(byte[] key, short at) {
        aes.load(key, at);
        Util.arrayFillNonAtomic(scratch, L, Aes.BLOCK, (byte) 0);
        card.cipher(aes.cbc, scratch, L, Aes.BLOCK);
    }

    /** Signs, and destroys, the first bytes of the scratch buffer. Returns the MAC's offset there. */
    short sign(short length) {
        short last = length == 0 ? 0 : (short) ((length - 1) & -Aes.BLOCK);
        short padding = (short) (last + Aes.BLOCK - length);
        if (padding == 0) {
            addSubkey(scratch, last, (short) 1);
        } else {
            Util.arrayFillNonAtomic(scratch, length, padding, (byte) 0);
            scratch[length] = (byte) 0x80;
            addSubkey(scratch, last, (short) 2);
        }
        card.cipher(aes.cbc, scratch, (short) 0, (short) (last + Aes.BLOCK));
        return last;
    }

    /** Works out a key's subkey for {@link #signWith}, at an offset in the scratch buffer. It loads the key into other. */
    void subkey(Aes other, short keyAt, short subkeyAt) {
        other.load(scratch, keyAt);
        Util.arrayFillNonAtomic(scratch, subkeyAt, (short) (Crypto.SCRATCH - subkeyAt), (byte) 0);
        card.cipher(other.cbc, scratch, L, Aes.BLOCK);
        addSubkey(scratch, subkeyAt, (short) 2);
    }

    /** Signs as {@link #sign} does, under a key that is loaded in key. The message must not end on a whole block. */
    short signWith(Aes key, short length, byte[] subkey, short at) {
        short last = (short) (length & -Aes.BLOCK);
        short used = (short) (length - last);
        Bytes.xor(subkey, at, scratch, last, used);
        Util.arrayCopyNonAtomic(subkey, (short) (at + used), scratch, length, (short) (Aes.BLOCK - used));
        scratch[length] ^= (byte) 0x80;
        card.cipher(key.cbc, scratch, (short) 0, (short) (last + Aes.BLOCK));
        return last;
    }

    /** XORs L, doubled once or twice in GF(2^128), into a block: in one pass, and in constant time. */
    private static void addSubkey(byte[] ram, short block, short doublings) {
        short lost = (short) ((short) ((ram[L] & 0xFF) << doublings) >> 8);
        short carry = (short) ((lost & 1) * REDUCTION ^ (lost & 2) * REDUCTION);
        short from = L + Aes.BLOCK - 1;
        for (short to = (short) (block + Aes.BLOCK - 1); to >= block; to--) {
            carry ^= (short) ((ram[from] & 0xFF) << doublings);
            ram[to] ^= (byte) carry;
            carry >>= 8;
            from--;
        }
    }
}
