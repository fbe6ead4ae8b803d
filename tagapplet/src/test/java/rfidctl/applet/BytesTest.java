package rfidctl.applet;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.Arrays;
import java.util.Random;

import org.junit.jupiter.api.Test;

/** The loops that are unrolled or free of branches, against their plain forms. */
class BytesTest {
    private static final short START = 0;
    private static final short ODD = 3;

    private final Random random = new Random(1);

    @Test
    void xorTouchesExactlyItsRange() {
        for (short length = 0; length <= 40; length++) {
            byte[] from = draw(48);
            byte[] to = draw(48);
            byte[] expected = to.clone();
            for (int i = 0; i < length; i++) {
                expected[ODD + i] ^= from[1 + i];
            }
            Bytes.xor(from, (short) 1, to, ODD, length);
            assertArrayEquals(expected, to, length + " bytes");
        }
    }

    @Test
    void everyBitOfABlockCounts() {
        byte[] block = draw(Aes.BLOCK);
        assertTrue(Bytes.sameBlock(block, START, block.clone(), START));
        for (int bit = 0; bit < Aes.BLOCK * Byte.SIZE; bit++) {
            assertFalse(Bytes.sameBlock(block, START, flipped(block, bit), START), "bit " + bit);
            assertFalse(Bytes.same(block, START, flipped(block, bit), START, Aes.BLOCK), "bit " + bit);
        }
    }

    @Test
    void lessIsUnsigned() {
        for (int round = 0; round < 1000; round++) {
            byte[] a = draw(Wire.TIME);
            byte[] b = draw(Wire.TIME);
            System.arraycopy(a, 0, b, 0, round % (Wire.TIME + 1));
            assertEquals(Arrays.compareUnsigned(a, b) < 0, Bytes.less(a, START, b, START, Wire.TIME));
            assertEquals(Arrays.compareUnsigned(a, b) < 0, Bytes.earlier(a, START, b, START, Wire.TIME));
        }
    }

    @Test
    void findTakesTheLowestWantedSlotWithTheWholeId() {
        short count = 6;
        short fallback = 40;
        short wanted = 1 << 2;
        Slots slots = new Slots(new Platform(), new byte[count], count, Wire.ID);
        byte[] id = draw(Wire.ID);
        System.arraycopy(new byte[] {Slots.CLEAN, Slots.STALE, 1, 2, 2, 2}, 0, slots.states, 0, count);
        for (Object record : slots.records) {
            System.arraycopy(id, 0, record, 0, Wire.ID);
        }
        assertEquals(3, slots.find(id, START, count, wanted, fallback));
        assertEquals(fallback, slots.find(id, START, (short) 3, wanted, fallback));
        for (int bit = 0; bit < Wire.ID * Byte.SIZE; bit++) {
            assertEquals(fallback, slots.find(flipped(id, bit), START, count, wanted, fallback), "bit " + bit);
        }
    }

    private byte[] draw(int length) {
        byte[] drawn = new byte[length];
        random.nextBytes(drawn);
        return drawn;
    }

    private static byte[] flipped(byte[] bytes, int bit) {
        byte[] copy = bytes.clone();
        copy[bit / Byte.SIZE] ^= (byte) (1 << bit % Byte.SIZE);
        return copy;
    }
}
