package rfidctl.applet;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.Arrays;

import com.licel.jcardsim.base.SimulatorSystem;
import javacard.security.AESKey;
import javacardx.crypto.Cipher;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;

/** Each rule that the simulator enforces is broken here once, to show that it would notice. */
class SimPlatformTest {
    private static final short START = 0;
    private static final short LENGTH = Platform.MAX_TRANSACTION;

    private final SimPlatform card = new SimPlatform(drawn -> { });
    private final byte[] stored = card.newPersistent(LENGTH);
    private final byte[] ram = card.newBytes(LENGTH);
    private final AESKey key = card.newKey();
    private final Cipher cipher = card.newCipher(Cipher.ALG_AES_BLOCK_128_ECB_NOPAD);
    private final Eeprom eeprom = card.installed(new Object[] {stored, ram});

    SimPlatformTest() {
        Arrays.fill(ram, (byte) 1);
    }

    @AfterEach
    void closeTheTransaction() {
        SimulatorSystem.instance().reset();
    }

    @Test
    void aCutRollsBackOnlyTheOpenTransaction() {
        card.write((byte) 7, stored, START);
        card.commit();
        byte[] committed = stored.clone();
        eeprom.cutAtWrite(3);
        card.write((byte) 8, stored, START);
        card.write(ram, START, stored, START, Aes.BLOCK);
        assertThrows(PowerLoss.class, () -> card.write(ram, START, stored, Aes.BLOCK, Aes.BLOCK));
        assertArrayEquals(committed, stored);
    }

    @Test
    void aCutLeavesAWriteAsideOldNewAndGarbage() {
        eeprom.cutAtWrite(1);
        assertThrows(PowerLoss.class, () -> card.writeAside(ram, START, stored, START, LENGTH));
        int[] seen = new int[3];
        for (byte b : stored) {
            seen[Math.min(Byte.toUnsignedInt(b), 2)]++;
        }
        assertFalse(Arrays.stream(seen).anyMatch(count -> count == 0), Arrays.toString(seen));
        eeprom.checkAtRest();
    }

    @Test
    void aLargeTransaction() {
        card.write(ram, START, stored, START, LENGTH);
        assertBreach("300 bytes", () -> card.write((byte) 1, stored, START));
    }

    @Test
    void anOpenTransaction() {
        card.write((byte) 1, stored, START);
        assertBreach("left open", eeprom::checkAtRest);
    }

    @Test
    void aChangeThatBypassesTheSeam() {
        stored[0] = 1;
        assertBreach("bypassed", eeprom::checkAtRest);
        assertBreach("bypassed", () -> card.erase(stored, START, LENGTH));
    }

    @Test
    void aPersistentWriteToRam() {
        assertBreach("went to RAM", () -> card.write((byte) 1, ram, START));
    }

    @Test
    void anAllocationAfterTheInstall() {
        assertBreach("after the install", () -> card.newPersistent(LENGTH));
    }

    @Test
    void tooMuchRam() {
        SimPlatform installing = new SimPlatform(drawn -> { });
        installing.newShorts((short) (SimPlatform.MAX_RAM / Short.BYTES));
        assertBreach("RAM passed", () -> installing.newBytes((short) 1));
    }

    @Test
    void aCipherWhoseKeyHasChanged() {
        card.setKey(key, ram, START);
        card.init(cipher, key, Cipher.MODE_ENCRYPT);
        card.cipher(cipher, ram, START, Aes.BLOCK);
        card.setKey(key, ram, START);
        assertBreach("without an init", () -> card.cipher(cipher, ram, START, Aes.BLOCK));
    }

    @Test
    void anUnexpectedException() {
        SimCard failing = new SimCard(drawn -> {
            if (drawn.length == Aes.BLOCK) {
                throw new ArithmeticException();
            }
        }, new byte[0]);
        failing.transmit(SimCard.SELECT, 0);
        byte[] hello = Arrays.copyOf(new byte[] {(byte) 0x80, 0x10, 0, 0, Wire.ID}, Wire.DATA + Wire.ID);
        assertBreach("unexpected java.lang.ArithmeticException", () -> failing.transmit(hello, 0));
    }

    private static void assertBreach(String what, Executable code) {
        String message = assertThrows(Breach.class, code).getMessage();
        assertTrue(message.contains(what), message);
    }
}
