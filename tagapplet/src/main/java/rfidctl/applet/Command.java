package rfidctl.applet;

import javacard.framework.APDU;
import javacard.framework.ISO7816;
import javacard.framework.ISOException;

/** The instructions, and the checks of an APDU's header and length. */
final class Command {
    static final byte HELLO = 0x10;
    static final byte EXPRESS_HELLO = 0x12;
    static final byte AUTH = 0x20;
    static final byte EXPRESS_AUTH = 0x22;
    static final byte MESSAGE = 0x30;
    static final byte EXPRESS_CALL = 0x32;
    static final byte CONFIRM = 0x34;
    static final byte STOP = 0x40;

    private static final byte CLA = (byte) 0x80;

    private Command() {
    }

    /** Receives a well-formed command's data at {@link Wire#DATA} and returns its length. Throws for any other. */
    static short receive(APDU apdu, byte[] buffer) {
        byte instruction = buffer[ISO7816.OFFSET_INS];
        if (buffer[ISO7816.OFFSET_CLA] != CLA) {
            boolean select = buffer[ISO7816.OFFSET_CLA] == ISO7816.CLA_ISO7816 && instruction == ISO7816.INS_SELECT;
            ISOException.throwIt(select ? ISO7816.SW_FILE_NOT_FOUND : ISO7816.SW_CLA_NOT_SUPPORTED);
        }
        if ((byte) (buffer[ISO7816.OFFSET_P1] & ~bitsOfP1(instruction) | buffer[ISO7816.OFFSET_P2]) != 0) {
            ISOException.throwIt(ISO7816.SW_INCORRECT_P1P2);
        }
        // A card may refuse to receive for a command without data, such as STOP.
        short received = buffer[ISO7816.OFFSET_LC] == 0 ? 0 : apdu.setIncomingAndReceive();
        short length = received == 0 ? 0 : apdu.getIncomingLength();
        if (length > Wire.END - Wire.DATA || !suits(instruction, length)) {
            ISOException.throwIt(ISO7816.SW_WRONG_LENGTH);
        }
        // A card may deliver the data in pieces.
        while (received < length) {
            short piece = apdu.receiveBytes((short) (Wire.DATA + received));
            if (piece == 0) {
                ISOException.throwIt(ISO7816.SW_WRONG_LENGTH);
            }
            received += piece;
        }
        return length;
    }

    /** Returns the bits that an instruction's P1 may have. Throws for an unknown instruction. */
    private static byte bitsOfP1(byte instruction) {
        switch (instruction) {
            case HELLO:
            case EXPRESS_HELLO:
                return 1;
            case EXPRESS_CALL:
                return Aes.BLOCK - 1;
            case AUTH:
            case EXPRESS_AUTH:
            case MESSAGE:
            case CONFIRM:
            case STOP:
                return 0;
            default:
                ISOException.throwIt(ISO7816.SW_INS_NOT_SUPPORTED);
                return 0;
        }
    }

    private static boolean suits(byte instruction, short length) {
        switch (instruction) {
            case HELLO:
            case EXPRESS_HELLO:
                return length == Wire.ID;
            case AUTH:
                return length == Authentication.AUTH_LENGTH;
            case EXPRESS_AUTH:
                return length == Express.AUTH_LENGTH;
            case MESSAGE:
                return length >= Messages.SHORTEST;
            case EXPRESS_CALL:
                return length > Aes.BLOCK && (short) (length & (Aes.BLOCK - 1)) == 0;
            case CONFIRM:
                return length == Ccm.TAG;
            default:
                return length == 0;
        }
    }
}
