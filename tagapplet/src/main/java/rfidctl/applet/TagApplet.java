package rfidctl.applet;

import javacard.framework.APDU;
import javacard.framework.Applet;
import javacard.framework.ISO7816;
import javacard.framework.ISOException;
import javacard.framework.SystemException;
import javacard.framework.Util;
import javacard.security.CryptoException;

/**
 * The tag's side of docs/protocol.md. This class is the dispatcher. A card's stack is small, so each step
 * of an APDU returns here instead of calling the next.
 */
public class TagApplet extends Applet {
    /** What SELECT answers. A version 1 reader takes nothing else. */
    private static final byte SELECTED = 1;

    private final Session session;
    private final Authentication authentication;
    private final Express express;
    private final Messages messages;
    private final Operations operations;
    private final Calls calls;

    /** Takes the install data: the instance's AID, control data and the parameters, each after its length. */
    TagApplet(Platform card, byte[] data, short at) {
        short parameters = (short) (at + 1 + data[at]);
        parameters += (short) (1 + data[parameters]);
        Tag tag = new Tag(card, data, parameters);
        session = tag.session;
        authentication = new Authentication(tag);
        express = new Express(tag, authentication);
        messages = new Messages(tag, express);
        operations = new Operations(tag);
        calls = new Calls(tag);
    }

    /** Installs a blank tag. Fails with 6A80 for bad parameters, 6A81 for a missing algorithm, 6A84 for lack of memory. */
    public static void install(byte[] data, short at, byte length) {
        TagApplet applet = null;
        try {
            applet = new TagApplet(new Platform(), data, at);
        } catch (CryptoException e) {
            ISOException.throwIt(ISO7816.SW_FUNC_NOT_SUPPORTED);
        } catch (SystemException e) {
            ISOException.throwIt(ISO7816.SW_FILE_FULL);
        }
        applet.register(data, (short) (at + 1), data[at]);
    }

    /** Answers an APDU. On a card whose APDU buffer is under 260 bytes, every answer is 6A84. */
    @Override
    public void process(APDU apdu) {
        byte[] buffer = apdu.getBuffer();
        if (selectingApplet() || (short) buffer.length < Wire.END) {
            answerSelect(apdu, buffer);
            return;
        }
        try {
            short length = Command.receive(apdu, buffer);
            switch (buffer[ISO7816.OFFSET_INS]) {
                case Command.HELLO:
                case Command.EXPRESS_HELLO:
                    length = authentication.hello(buffer);
                    break;
                case Command.AUTH:
                    length = authentication.auth(buffer);
                    break;
                case Command.EXPRESS_AUTH:
                    length = express.auth(buffer);
                    break;
                case Command.CONFIRM:
                    calls.confirm(buffer);
                    return;
                case Command.STOP:
                    session.end();
                    return;
                default:
                    length = messages.open(buffer, length);
                    if (length >= 0) {
                        length = Operations.isCall(buffer) ? calls.run(buffer, length) : operations.run(buffer, length);
                    }
                    length = messages.seal(buffer, length);
                    break;
            }
            send(apdu, buffer, length);
        } catch (RuntimeException e) {
            session.end();
            Util.arrayFillNonAtomic(buffer, Wire.DATA, (short) (Wire.END - Wire.DATA), (byte) 0);
            throw e;
        }
    }

    @Override
    public void deselect() {
        session.end();
    }

    private static void answerSelect(APDU apdu, byte[] buffer) {
        if ((short) buffer.length < Wire.END) {
            ISOException.throwIt(ISO7816.SW_FILE_FULL);
        }
        buffer[0] = SELECTED;
        apdu.setOutgoingAndSend((short) 0, (short) 1);
    }

    /** Sends the answer that lies at {@link Wire#DATA}. */
    private static void send(APDU apdu, byte[] buffer, short length) {
        // A runtime may refuse to send up to the very end of its buffer, so the answer moves to the start.
        Util.arrayCopyNonAtomic(buffer, Wire.DATA, buffer, (short) 0, length);
        // The buffer is shared with other applets, and may still hold a request's plaintext.
        Util.arrayFillNonAtomic(buffer, length, (short) (Wire.END - length), (byte) 0);
        apdu.setOutgoingAndSend((short) 0, length);
    }
}
