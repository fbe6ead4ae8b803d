package rfidctl.probe;

import javacard.framework.JCSystem;
import javacard.framework.Util;

/** Each kind of memory, and each kind of write to it. */
final class Memory implements Group {
    private static final short BLOCK = 16;
    private static byte staticField;

    private final byte[] block = new byte[BLOCK];
    private final short[] element = new short[1];
    private final byte[] untilReset = JCSystem.makeTransientByteArray((short) 1, JCSystem.CLEAR_ON_RESET);
    private final byte[] untilDeselect = JCSystem.makeTransientByteArray((short) 1, JCSystem.CLEAR_ON_DESELECT);
    private byte field;

    @Override
    public short run(byte which, byte[] buffer, short length) {
        switch (which) {
            case 0:
                break;
            case 1:
                write(buffer);
                break;
            case 2:
                JCSystem.beginTransaction();
                write(buffer);
                JCSystem.commitTransaction();
                break;
            case 3:
                JCSystem.beginTransaction();
                write(buffer);
                JCSystem.abortTransaction();
                break;
            default:
                JCSystem.beginTransaction();
                Util.arrayCopyNonAtomic(buffer, Probe.DATA, block, (short) 0, BLOCK);
                JCSystem.abortTransaction();
        }
        return read(buffer);
    }

    private void write(byte[] buffer) {
        byte value = buffer[Probe.DATA];
        untilReset[0] = value;
        untilDeselect[0] = value;
        field = value;
        staticField = value;
        element[0] = value;
        Util.arrayCopy(buffer, Probe.DATA, block, (short) 0, BLOCK);
    }

    private short read(byte[] buffer) {
        buffer[Probe.DATA] = untilReset[0];
        buffer[Probe.DATA + 1] = untilDeselect[0];
        buffer[Probe.DATA + 2] = field;
        buffer[Probe.DATA + 3] = staticField;
        buffer[Probe.DATA + 4] = (byte) element[0];
        return (short) (Util.arrayCopy(block, (short) 0, buffer, (short) (Probe.DATA + 5), BLOCK) - Probe.DATA);
    }
}
