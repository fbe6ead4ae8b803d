package rfidctl.applet;

import java.util.IdentityHashMap;
import java.util.Map;
import java.util.function.Consumer;

import javacard.framework.JCSystem;
import javacard.security.AESKey;
import javacardx.crypto.Cipher;
import rfidctl.applet.Trace.Kind;

/** The seam in the simulator: it traces each call, and holds the applet to what a small card allows. */
final class SimPlatform extends Platform {
    static final int MAX_RAM = 1024;

    final Trace trace = new Trace();

    private final Consumer<byte[]> randomness;
    /** The ciphers that may be used, each with the key that has not changed since its init. */
    private final Map<Cipher, AESKey> ready = new IdentityHashMap<>();
    private int ram;
    private Eeprom eeprom;

    SimPlatform(Consumer<byte[]> randomness) {
        this.randomness = randomness;
    }

    /** Ends the install: from now on nothing is allocated, and every persistent write is watched. */
    Eeprom installed(Object applet) {
        eeprom = new Eeprom(applet);
        return eeprom;
    }

    /** Returns the bytes of transient arrays and keys. */
    int ram() {
        return ram;
    }

    /** Notes that the card has cleared its transient keys. */
    void keysCleared() {
        ready.clear();
    }

    @Override
    byte[] newPersistent(short length) {
        allocate(0);
        return super.newPersistent(length);
    }

    @Override
    byte[] newBytes(short length) {
        allocate(length);
        return super.newBytes(length);
    }

    @Override
    short[] newShorts(short length) {
        allocate(Short.BYTES * length);
        return super.newShorts(length);
    }

    @Override
    AESKey newKey() {
        allocate(Wire.KEY);
        return super.newKey();
    }

    @Override
    Cipher newCipher(byte algorithm) {
        allocate(0);
        return super.newCipher(algorithm);
    }

    @Override
    void write(byte[] from, short fromAt, byte[] to, short toAt, short length) {
        persist(Kind.WRITE, to, toAt, length, () -> super.write(from, fromAt, to, toAt, length));
    }

    @Override
    void write(byte value, byte[] to, short toAt) {
        persist(Kind.WRITE, to, toAt, 1, () -> super.write(value, to, toAt));
    }

    @Override
    void writeAside(byte[] from, short fromAt, byte[] to, short toAt, short length) {
        persist(Kind.WRITE_ASIDE, to, toAt, length, () -> super.writeAside(from, fromAt, to, toAt, length));
    }

    @Override
    void erase(byte[] to, short toAt, short length) {
        persist(Kind.WRITE_ASIDE, to, toAt, length, () -> super.erase(to, toAt, length));
    }

    @Override
    void commit() {
        if (JCSystem.getTransactionDepth() != 0) {
            trace.add(Kind.COMMIT, eeprom.commit());
        }
        super.commit();
    }

    @Override
    void random(byte[] to, short toAt, short length) {
        trace.add(Kind.RANDOM, length);
        byte[] drawn = new byte[length];
        randomness.accept(drawn);
        System.arraycopy(drawn, 0, to, toAt, length);
    }

    @Override
    void setKey(AESKey key, byte[] from, short fromAt) {
        trace.add(Kind.SET_KEY, Wire.KEY);
        ready.values().removeIf(loaded -> loaded == key);
        super.setKey(key, from, fromAt);
    }

    @Override
    void init(Cipher cipher, AESKey key, byte mode) {
        trace.add(Kind.INIT, 0);
        ready.put(cipher, key);
        super.init(cipher, key, mode);
    }

    @Override
    void cipher(Cipher cipher, byte[] buffer, short at, short length) {
        Breach.unless(ready.containsKey(cipher), "a cipher was used without an init after its key changed");
        trace.add(cipher.getAlgorithm() == Cipher.ALG_AES_BLOCK_128_CBC_NOPAD ? Kind.CBC : Kind.ECB, length);
        super.cipher(cipher, buffer, at, length);
    }

    private void allocate(int ramBytes) {
        Breach.unless(eeprom == null, "memory was allocated after the install");
        ram += ramBytes;
        Breach.unless(ram <= MAX_RAM, "RAM passed 1,024 bytes");
    }

    private void persist(Kind kind, byte[] to, int at, int length, Runnable write) {
        trace.add(kind, length);
        if (eeprom == null) {
            write.run();
        } else {
            eeprom.write(kind == Kind.WRITE, to, at, length, write);
        }
    }
}
