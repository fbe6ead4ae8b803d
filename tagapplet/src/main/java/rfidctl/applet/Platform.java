package rfidctl.applet;

import javacard.framework.ISO7816;
import javacard.framework.ISOException;
import javacard.framework.JCSystem;
import javacard.framework.Util;
import javacard.security.AESKey;
import javacard.security.KeyBuilder;
import javacard.security.RandomData;
import javacardx.crypto.Cipher;

/**
 * The seam between the applet and the card. Every allocation, persistent write, random byte and
 * cipher call passes through here, so that the simulator can count it or cut the power at it.
 *
 * <p>The first {@code write} opens a transaction and {@link #commit} closes it. Nothing aborts one:
 * callers check everything first.
 */
@SuppressWarnings("deprecation") // Java Card 3.0.4 has only the older names of RandomData.
class Platform {
    /** The most bytes that the applet writes in one transaction. */
    static final short MAX_TRANSACTION = 300;

    private final RandomData generator;

    Platform() {
        if (JCSystem.getMaxCommitCapacity() < MAX_TRANSACTION) {
            ISOException.throwIt(ISO7816.SW_FILE_FULL);
        }
        generator = RandomData.getInstance(RandomData.ALG_SECURE_RANDOM);
    }

    byte[] newPersistent(short length) {
        return new byte[length];
    }

    byte[] newBytes(short length) {
        return JCSystem.makeTransientByteArray(length, JCSystem.CLEAR_ON_DESELECT);
    }

    short[] newShorts(short length) {
        return JCSystem.makeTransientShortArray(length, JCSystem.CLEAR_ON_DESELECT);
    }

    AESKey newKey() {
        return (AESKey) KeyBuilder.buildKey(KeyBuilder.TYPE_AES_TRANSIENT_DESELECT, KeyBuilder.LENGTH_AES_128, false);
    }

    Cipher newCipher(byte algorithm) {
        return Cipher.getInstance(algorithm, false);
    }

    /** Writes as part of the transaction. */
    void write(byte[] from, short fromAt, byte[] to, short toAt, short length) {
        if (JCSystem.getTransactionDepth() == 0) {
            JCSystem.beginTransaction();
        }
        Util.arrayCopy(from, fromAt, to, toAt, length);
    }

    /** Writes one byte as part of the transaction. */
    void write(byte value, byte[] to, short toAt) {
        if (JCSystem.getTransactionDepth() == 0) {
            JCSystem.beginTransaction();
        }
        to[toAt] = value;
    }

    /** Writes as part of the transaction, unless the bytes are there already. Not for keys. */
    final void update(byte[] from, short fromAt, byte[] to, short toAt, short length) {
        if (Util.arrayCompare(from, fromAt, to, toAt, length) != 0) {
            write(from, fromAt, to, toAt, length);
        }
    }

    /** Commits the transaction, if anything was written. */
    void commit() {
        if (JCSystem.getTransactionDepth() != 0) {
            JCSystem.commitTransaction();
        }
    }

    /** Writes, outside any transaction, to a place that is not in use. A power loss leaves garbage. */
    void writeAside(byte[] from, short fromAt, byte[] to, short toAt, short length) {
        Util.arrayCopyNonAtomic(from, fromAt, to, toAt, length);
    }

    /** Zeroes, outside any transaction, a place that is not in use. A power loss leaves garbage. */
    void erase(byte[] to, short toAt, short length) {
        Util.arrayFillNonAtomic(to, toAt, length, (byte) 0);
    }

    void random(byte[] to, short toAt, short length) {
        generator.generateData(to, toAt, length);
    }

    void setKey(AESKey key, byte[] from, short fromAt) {
        key.setKey(from, fromAt);
    }

    /** Readies a cipher to encrypt or to decrypt. The IV is zeros, now and after every {@link #cipher}. */
    void init(Cipher cipher, AESKey key, byte mode) {
        cipher.init(key, mode);
    }

    /** Encrypts or decrypts whole blocks in place. */
    void cipher(Cipher cipher, byte[] ram, short at, short length) {
        cipher.doFinal(ram, at, length, ram, at);
    }
}
