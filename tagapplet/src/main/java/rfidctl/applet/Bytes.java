package rfidctl.applet;

import javacard.framework.Util;

/**
 * What a card has no native call for. A bytecode takes about 7 microseconds, so the loops that every tap
 * runs are unrolled. Unless it says otherwise, a method's time does not depend on the data.
 */
final class Bytes {
    /** Sixteen zeros. */
    static final byte[] ZEROS = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0};

    private static final short STRIDE = 8;

    private Bytes() {
    }

    /** Tells whether up to 16 bytes are all zeros, in a time that may depend on them. */
    static boolean isZero(byte[] a, short at, short length) {
        return Util.arrayCompare(a, at, ZEROS, (short) 0, length) == 0;
    }

    /** XORs one range of bytes into another in RAM. */
    static void xor(byte[] from, short fromAt, byte[] to, short toAt, short length) {
        short source = fromAt;
        short target = toAt;
        short end = (short) (toAt + (length & -STRIDE));
        while (target < end) {
            to[target++] ^= from[source++];
            to[target++] ^= from[source++];
            to[target++] ^= from[source++];
            to[target++] ^= from[source++];
            to[target++] ^= from[source++];
            to[target++] ^= from[source++];
            to[target++] ^= from[source++];
            to[target++] ^= from[source++];
        }
        end = (short) (toAt + length);
        while (target < end) {
            to[target++] ^= from[source++];
        }
    }

    /** Compares two blocks of 16 bytes. */
    static boolean sameBlock(byte[] a, short aAt, byte[] b, short bAt) {
        return (short) (Util.getShort(a, aAt) ^ Util.getShort(b, bAt)
                | Util.getShort(a, (short) (aAt + 2)) ^ Util.getShort(b, (short) (bAt + 2))
                | Util.getShort(a, (short) (aAt + 4)) ^ Util.getShort(b, (short) (bAt + 4))
                | Util.getShort(a, (short) (aAt + 6)) ^ Util.getShort(b, (short) (bAt + 6))
                | Util.getShort(a, (short) (aAt + 8)) ^ Util.getShort(b, (short) (bAt + 8))
                | Util.getShort(a, (short) (aAt + 10)) ^ Util.getShort(b, (short) (bAt + 10))
                | Util.getShort(a, (short) (aAt + 12)) ^ Util.getShort(b, (short) (bAt + 12))
                | Util.getShort(a, (short) (aAt + 14)) ^ Util.getShort(b, (short) (bAt + 14))) == 0;
    }

    /** Tells whether the XOR of two blocks of one array is a third block. It saves a pass of {@link #xor}. */
    static boolean xorIs(byte[] ram, short aAt, short bAt, byte[] expected, short at) {
        short difference = 0;
        for (short i = 0; i < Aes.BLOCK; i += 2) {
            difference |= (short) (Util.getShort(ram, (short) (aAt + i)) ^ Util.getShort(ram, (short) (bAt + i))
                    ^ Util.getShort(expected, (short) (at + i)));
        }
        return difference == 0;
    }

    /** Compares ranges of any length. */
    static boolean same(byte[] a, short aAt, byte[] b, short bAt, short length) {
        short difference = 0;
        for (short i = 0; i < length; i++) {
            difference |= (short) (a[(short) (aAt + i)] ^ b[(short) (bAt + i)]);
        }
        return difference == 0;
    }

    /** Tells whether a is below b as unsigned numbers, on which Util.arrayCompare is not specific. */
    static boolean less(byte[] a, short aAt, byte[] b, short bAt, short length) {
        short borrow = 0;
        for (short i = (short) (length - 1); i >= 0; i--) {
            borrow = (short) ((short) (borrow + (a[(short) (aAt + i)] & 0xFF) - (b[(short) (bAt + i)] & 0xFF)) >> 8);
        }
        return borrow != 0;
    }

    /** As {@link #less} in half the time, which depends on the data. For expiries and serials. */
    static boolean earlier(byte[] a, short aAt, byte[] b, short bAt, short length) {
        short i = aAt;
        short j = bAt;
        short last = (short) (aAt + length - 1);
        while (a[i] == b[j] && i < last) {
            i++;
            j++;
        }
        return (short) (a[i] & 0xFF) < (short) (b[j] & 0xFF);
    }

    /** Adds sign (1 or -1) times one number in RAM to another, and tells whether the result fits. */
    static boolean add(byte[] ram, short sumAt, short termAt, short length, short sign) {
        short carry = 0;
        for (short i = (short) (length - 1); i >= 0; i--) {
            carry += (short) (sign * (ram[(short) (termAt + i)] & 0xFF) + (ram[(short) (sumAt + i)] & 0xFF));
            ram[(short) (sumAt + i)] = (byte) carry;
            carry >>= 8;
        }
        return carry == 0;
    }
}
