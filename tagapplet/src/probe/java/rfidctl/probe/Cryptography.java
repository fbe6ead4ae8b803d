package rfidctl.probe;

import javacard.framework.ISO7816;
import javacard.security.AESKey;
import javacard.security.KeyBuilder;
import javacard.security.Signature;
import javacardx.crypto.Cipher;

/** One call of the cryptographic API for each case. P2 is the mode of an init. */
final class Cryptography implements Group {
    private static final short BLOCK = 16;
    private static final short DATA = Probe.DATA;

    private final AESKey key =
            (AESKey) KeyBuilder.buildKey(KeyBuilder.TYPE_AES_TRANSIENT_DESELECT, KeyBuilder.LENGTH_AES_128, false);
    private final Cipher cbc = Cipher.getInstance(Cipher.ALG_AES_BLOCK_128_CBC_NOPAD, false);
    private final Signature mac = Signature.getInstance(Signature.ALG_AES_MAC_128_NOPAD, false);

    @Override
    public short run(byte which, byte[] buffer, short length) {
        switch (which) {
            case 0: return cbc.update(buffer, DATA, length, buffer, DATA);
            case 1: return cbc.doFinal(buffer, DATA, length, buffer, DATA);
            case 2: return cbc.doFinal(buffer, DATA, length, buffer, (short) (DATA + 1));
            case 3: return mac.sign(buffer, DATA, length, buffer, DATA);
            case 4: return Probe.answer(buffer, verify(buffer, (short) (length - BLOCK)) ? (short) 1 : 0);
            case 5: return Probe.answer(buffer, key.isInitialized() ? (short) 1 : 0);
            default:
                prepare(which, buffer, length);
                return 0;
        }
    }

    private boolean verify(byte[] buffer, short length) {
        return mac.verify(buffer, DATA, length, buffer, (short) (DATA + length), BLOCK);
    }

    private void prepare(byte which, byte[] buffer, short length) {
        byte mode = buffer[ISO7816.OFFSET_P2];
        switch (which) {
            case 6:
                key.setKey(buffer, DATA);
                break;
            case 7:
                key.clearKey();
                break;
            case 8:
                cbc.init(key, mode);
                break;
            case 9:
                cbc.init(key, mode, buffer, DATA, length);
                break;
            case 10:
                mac.init(key, mode);
                break;
            case 11:
                mac.init(key, mode, buffer, DATA, length);
                break;
            default:
                mac.update(buffer, DATA, length);
        }
    }
}
