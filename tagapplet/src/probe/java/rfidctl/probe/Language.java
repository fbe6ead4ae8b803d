package rfidctl.probe;

import javacard.framework.ISOException;
import javacard.framework.JCSystem;

/** Static fields, inheritance, casts and exceptions. */
final class Language implements Group {
    private static final short[] SHORTS = {-2, 1000};
    private static final byte[] BYTES = {-3, 4};
    private static final boolean[] BOOLEANS = {false, true};
    private static short initialised = 300;
    private static byte zero;

    private final short[] cells = JCSystem.makeTransientShortArray((short) 1, JCSystem.CLEAR_ON_RESET);
    private final Object[] things = {new Base(), new Derived(), BYTES, null};

    private static class Base {
        byte small = -1;

        short value() {
            return small;
        }
    }

    private static final class Derived extends Base {
        short large = 500;

        @Override
        short value() {
            return (short) (super.value() + large++);
        }
    }

    @Override
    public short run(byte which, byte[] buffer, short length) {
        return Probe.answer(buffer, compute(which, buffer[Probe.DATA]));
    }

    private short compute(byte which, byte index) {
        switch (which) {
            case 0: return (short) (SHORTS[index] + BYTES[index] + (BOOLEANS[index] ? initialised : zero));
            case 1: return ((Base) things[index]).value();
            case 2: return kind(things[index]);
            case 3: return (short) (cells[0]++ + (short) SHORTS.length);
            default: return catching(index);
        }
    }

    private static short kind(Object thing) {
        if (thing instanceof Derived) {
            return 1;
        }
        if (thing instanceof Base) {
            return 2;
        }
        return thing instanceof byte[] ? (short) 3 : 4;
    }

    /** Returns a number for what was caught, plus 1000 from the finally block. */
    private short catching(byte index) {
        short outcome = 0;
        try {
            try {
                outcome = fail(index);
            } catch (IndexOutOfBoundsException e) {
                outcome = 1;
            } catch (ISOException e) {
                outcome = e.getReason();
            } finally {
                outcome += 1000;
            }
        } catch (NullPointerException e) {
            outcome += 2;
        }
        return outcome;
    }

    private short fail(byte index) {
        if (index == 0) {
            ISOException.throwIt((short) 77);
        }
        return ((Base) things[index]).small;
    }
}
