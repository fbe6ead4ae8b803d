package rfidctl.applet;

import javacard.framework.Util;

/**
 * CBC-MAC with the length in front (ISO/IEC 9797-1, algorithm 1 with padding method 3). Unlike CMAC it
 * needs no subkey, so it is one cipher call and no loop in bytecode.
 */
final class CbcMac {
    /** Where the input goes in the scratch buffer: after the length block and the label. */
    static final short INPUT = Aes.BLOCK + 1;

    private final Platform card;
    private final byte[] scratch;

    CbcMac(Platform card, byte[] scratch) {
        this.card = card;
        this.scratch = scratch;
    }

    /** Starts an input with its label. The caller puts the rest at {@link #INPUT}. */
    void begin(byte label) {
        Util.arrayFillNonAtomic(scratch, (short) 0, Crypto.SCRATCH, (byte) 0);
        scratch[Aes.BLOCK] = label;
    }

    /**
     * Signs the input, which ends at an offset, and returns the MAC's offset. The MAC is followed by that many
     * bytes of the OFB keystream whose IV it is, since CBC over zeros is OFB.
     */
    short sign(Aes aes, short end, short keystream) {
        Util.setShort(scratch, (short) (Aes.BLOCK - 2), (short) ((end - Aes.BLOCK) * 8));
        short last = (short) ((end - 1) & -Aes.BLOCK);
        card.cipher(aes.cbc, scratch, (short) 0, (short) (last + Aes.BLOCK + keystream));
        return last;
    }
}
