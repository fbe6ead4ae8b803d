package rfidctl.probe;

/** Some cases of the probe. */
interface Group {
    /** Runs a case on the data in the buffer, leaves the answer in its place, and returns the answer's length. */
    short run(byte which, byte[] buffer, short length);
}
