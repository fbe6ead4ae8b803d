package rfidctl.applet;

import javacard.security.AESKey;
import javacardx.crypto.Cipher;

/** A transient AES-128 key with its two ciphers. Loading it is the dearest thing that a card does. */
final class Aes {
    static final short BLOCK = 16;

    final Cipher cbc;
    final Cipher ecb;

    private final Platform card;
    private final AESKey key;

    Aes(Platform card) {
        this.card = card;
        key = card.newKey();
        cbc = card.newCipher(Cipher.ALG_AES_BLOCK_128_CBC_NOPAD);
        ecb = card.newCipher(Cipher.ALG_AES_BLOCK_128_ECB_NOPAD);
    }

    /** Loads a key, for {@link #cbc} to encrypt. */
    void load(byte[] from, short at) {
        card.setKey(key, from, at);
        card.init(cbc, key, Cipher.MODE_ENCRYPT);
    }

    /** Loads a key, for {@link #cbc} to decrypt. */
    void loadToDecrypt(byte[] from, short at) {
        card.setKey(key, from, at);
        card.init(cbc, key, Cipher.MODE_DECRYPT);
    }

    /** Loads a key, for {@link #cbc} and {@link #ecb} to encrypt. */
    void loadBoth(byte[] from, short at) {
        card.setKey(key, from, at);
        card.init(cbc, key, Cipher.MODE_ENCRYPT);
        card.init(ecb, key, Cipher.MODE_ENCRYPT);
    }

    /** Overwrites the key, which takes a card half the time of clearKey. */
    void wipe() {
        card.setKey(key, Bytes.ZEROS, (short) 0);
    }
}
