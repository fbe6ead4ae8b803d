package rfidctl.probe;

import javacard.framework.APDU;
import javacard.framework.Applet;
import javacard.framework.ISO7816;
import javacard.framework.Util;

/**
 * An applet for the tests of the Go package capvm. It reaches what the tag's applet does not, and
 * breaks the card's rules on request. INS chooses a group of cases, and P1 a case.
 */
public final class Probe extends Applet {
    static final short DATA = ISO7816.OFFSET_CDATA;

    private final Group[] groups = {new Arithmetic(), new Language(), new Memory(), new Cryptography(), new Misuse()};

    private Probe() {
        register();
    }

    /** Installs the applet. */
    public static void install(byte[] data, short at, byte length) {
        new Probe();
    }

    @Override
    public void process(APDU apdu) {
        if (selectingApplet()) {
            return;
        }
        byte[] buffer = apdu.getBuffer();
        short length = apdu.setIncomingAndReceive();
        apdu.setOutgoingAndSend(DATA, groups[buffer[ISO7816.OFFSET_INS]].run(buffer[ISO7816.OFFSET_P1], buffer, length));
    }

    /** Makes one number the answer, and returns the answer's length. */
    static short answer(byte[] buffer, short value) {
        Util.setShort(buffer, DATA, value);
        return 2;
    }
}
