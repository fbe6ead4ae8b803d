package rfidctl.probe;

import javacard.framework.JCSystem;
import javacard.framework.Util;

/** What a card does not allow. */
final class Misuse implements Group {
    private final byte[] large = new byte[256];
    private byte[] kept;

    @Override
    public short run(byte which, byte[] buffer, short length) {
        switch (which) {
            case 0: return (short) new byte[1].length;
            case 1: return buffer[260];
            case 2: return Util.arrayCopy(buffer, (short) 5, large, (short) 0, (short) 256);
            case 3: return Util.arrayFillNonAtomic(buffer, (short) 0, (short) -1, (byte) 0);
            case 4: return kept[0];
            case 5: return 256; // more than the buffer holds after its header
            case 6:
                kept = buffer;
                return 0;
            case 7:
                JCSystem.beginTransaction();
                return 0;
            case 8:
                JCSystem.beginTransaction();
                Util.arrayCopy(buffer, (short) 0, large, (short) 0, (short) 256);
                return Util.arrayCopy(buffer, (short) 0, large, (short) 0, (short) 45);
            case 9:
                JCSystem.commitTransaction();
                return 0;
            default:
                while (kept == null) {
                    buffer[0]++;
                }
                return 0;
        }
    }
}
