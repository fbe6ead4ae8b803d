package rfidctl.probe;

import javacard.framework.Util;

/** Each operator, on two numbers. */
final class Arithmetic implements Group {
    @Override
    public short run(byte which, byte[] buffer, short length) {
        short a = Util.getShort(buffer, Probe.DATA);
        short b = Util.makeShort(buffer[Probe.DATA + 2], buffer[Probe.DATA + 3]);
        return Probe.answer(buffer, apply(which, a, b));
    }

    private static short apply(byte which, short a, short b) {
        switch (which) {
            case 0: return (short) (a + b);
            case 1: return (short) (a - b);
            case 2: return (short) (a * b);
            case 3: return (short) (a / b);
            case 4: return (short) (a % b);
            case 5: return (short) -a;
            case 6: return (short) (a << b);
            case 7: return (short) (a >> b);
            case 8: return (short) (a >>> b);
            case 9: return (short) (a & b);
            case 10: return (short) (a | b);
            case 11: return (short) (a ^ b);
            case 12: return (byte) a;
            case 13: return compare(a, b);
            case 14: return compareWithZero(a);
            default: return sparse(a);
        }
    }

    private static short compare(short a, short b) {
        return (short) (bit(a == b, (short) 0) | bit(a != b, (short) 1) | bit(a < b, (short) 2)
                | bit(a >= b, (short) 3) | bit(a > b, (short) 4) | bit(a <= b, (short) 5));
    }

    private static short compareWithZero(short a) {
        return (short) (bit(a == 0, (short) 0) | bit(a != 0, (short) 1) | bit(a < 0, (short) 2)
                | bit(a >= 0, (short) 3) | bit(a > 0, (short) 4) | bit(a <= 0, (short) 5));
    }

    private static short bit(boolean set, short place) {
        return set ? (short) (1 << place) : 0;
    }

    private static short sparse(short a) {
        switch (a) {
            case -32768: return 1;
            case -1: return 2;
            case 255: return 3;
            default: return 4;
        }
    }
}
