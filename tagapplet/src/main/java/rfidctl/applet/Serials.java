package rfidctl.applet;

import javacard.framework.Util;

/**
 * Serial tables: a floor, then 16 places in no order, each zeros or a serial above the floor. Tables
 * are changed in RAM, and adding a serial touches only the floor and one place.
 */
final class Serials {
    static final short TABLE = 17 * Wire.SERIAL;
    /** A revoked table and a spent table. */
    static final short TABLES = 2 * TABLE;

    private static final short LOW_BYTE = Wire.SERIAL - 1;

    private Serials() {
    }

    static boolean isDead(byte[] table, short tableAt, byte[] serial, short serialAt) {
        // A native compare costs as much as thirty bytecodes, so the low byte is tried first.
        byte low = serial[(short) (serialAt + LOW_BYTE)];
        short first = (short) (tableAt + Wire.SERIAL);
        for (short at = (short) (tableAt + TABLE - 1); at > first; at -= Wire.SERIAL) {
            if (table[at] == low && Util.arrayCompare(table, (short) (at - LOW_BYTE), serial, serialAt, Wire.SERIAL) == 0) {
                return true;
            }
        }
        return !Bytes.earlier(table, tableAt, serial, serialAt, Wire.SERIAL);
    }

    /** Adds a serial that is not dead, and returns the offset in the table of the one place that may have changed. */
    static short add(byte[] table, short tableAt, byte[] serial, short serialAt) {
        short lowest = (short) (tableAt + Wire.SERIAL);
        for (short at = lowest; at < (short) (tableAt + TABLE); at += Wire.SERIAL) {
            if (Bytes.isZero(table, at, Wire.SERIAL)) {
                Util.arrayCopyNonAtomic(serial, serialAt, table, at, Wire.SERIAL);
                return (short) (at - tableAt);
            }
            if (Bytes.earlier(table, at, table, lowest, Wire.SERIAL)) {
                lowest = at;
            }
        }
        // The table is full, so the lowest of the 17 becomes the floor.
        if (Bytes.earlier(serial, serialAt, table, lowest, Wire.SERIAL)) {
            Util.arrayCopyNonAtomic(serial, serialAt, table, tableAt, Wire.SERIAL);
        } else {
            Util.arrayCopyNonAtomic(table, lowest, table, tableAt, Wire.SERIAL);
            Util.arrayCopyNonAtomic(serial, serialAt, table, lowest, Wire.SERIAL);
        }
        return (short) (lowest - tableAt);
    }

    /** Merges a table from the wire into another. */
    static void merge(byte[] table, short tableAt, byte[] wire, short wireAt) {
        short i;
        if (Bytes.earlier(table, tableAt, wire, wireAt, Wire.SERIAL)) {
            Util.arrayCopyNonAtomic(wire, wireAt, table, tableAt, Wire.SERIAL);
            for (i = Wire.SERIAL; i < TABLE; i += Wire.SERIAL) {
                if (!Bytes.earlier(table, tableAt, table, (short) (tableAt + i), Wire.SERIAL)) {
                    Util.arrayFillNonAtomic(table, (short) (tableAt + i), Wire.SERIAL, (byte) 0);
                }
            }
        }
        for (i = Wire.SERIAL; i < TABLE; i += Wire.SERIAL) {
            if (!Bytes.isZero(wire, (short) (wireAt + i), Wire.SERIAL)
                    && !isDead(table, tableAt, wire, (short) (wireAt + i))) {
                add(table, tableAt, wire, (short) (wireAt + i));
            }
        }
    }
}
