package rfidctl.applet;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import rfidctl.applet.Vectors.Block;

class VectorsTest {
    private static final short START = 0;

    private final Crypto crypto = new Crypto(new Platform());

    static List<Block> cmac() throws IOException {
        return Vectors.read("cmac.txt");
    }

    static List<Block> cbcMac() throws IOException {
        return Vectors.read("cbcmac.txt");
    }

    static List<Block> ccm() throws IOException {
        return Vectors.read("ccm.txt");
    }

    @ParameterizedTest
    @MethodSource
    void cmac(Block vector) {
        assertArrayEquals(vector.get("mac"), sign(vector.get("key"), vector.get("message")));
    }

    @ParameterizedTest
    @MethodSource
    void cbcMac(Block vector) {
        byte[] message = vector.get("message");
        crypto.session.aes.loadBoth(vector.get("key"), START);
        crypto.cbcMac.begin(message[0]);
        System.arraycopy(message, 1, crypto.scratch, CbcMac.INPUT, message.length - 1);
        short at = crypto.cbcMac.sign(crypto.session.aes, (short) (Aes.BLOCK + message.length), (short) 0);
        assertArrayEquals(vector.get("mac"), Arrays.copyOfRange(crypto.scratch, at, at + Aes.BLOCK));
    }

    @ParameterizedTest
    @MethodSource
    void ccm(Block vector) {
        byte[] plaintext = vector.get("plaintext");
        byte[] buffer = vector.get("sealed").clone();
        short length = (short) (buffer.length - Ccm.TAG);
        byte direction = vector.get("nonce")[0];
        System.arraycopy(vector.get("nonce"), 0, crypto.nonce, Ccm.DIRECTION, Ccm.NUMBER - Ccm.DIRECTION);
        crypto.session.aes.loadBoth(vector.get("key"), START);
        assertEquals(plaintext != null, crypto.session.open(direction, buffer, START, length));
        if (plaintext == null) {
            return;
        }
        assertArrayEquals(plaintext, Arrays.copyOf(buffer, length));
        crypto.session.seal(direction, buffer, START, length);
        assertArrayEquals(vector.get("sealed"), buffer);
        for (int i = 0; i < buffer.length; i++) {
            byte[] damaged = buffer.clone();
            damaged[i] ^= (byte) (1 << i % Byte.SIZE);
            assertFalse(crypto.session.open(direction, damaged, START, length), "byte " + i);
        }
    }

    @ParameterizedTest
    @CsvSource({
        "session_key, access_key, 01 hello_p1 domain_id r q",
        "session_secret, access_key, 02 hello_p1 domain_id r q",
        "token, class_key, 03 class_id method_id holder expiry serial flags object_id",
        "delegated_token, token, 04 domain_id delegated_expiry",
        "call_key, delegated_token, 05 session_secret r q time counter",
    })
    void derivation(String name, String key, String parts) throws IOException {
        Map<String, byte[]> values = new HashMap<>();
        Vectors.read("derivations.txt").forEach(block -> values.putAll(block.values()));
        ByteArrayOutputStream input = new ByteArrayOutputStream();
        for (String part : parts.split(" ")) {
            input.writeBytes(values.computeIfAbsent(part, HexFormat.of()::parseHex));
        }
        assertArrayEquals(values.get(name), sign(values.get(key), input.toByteArray()));
    }

    @ParameterizedTest
    @CsvSource({"session.txt", "express-session.txt"})
    void session(String file) throws IOException {
        List<Block> blocks = Vectors.read(file);
        ByteArrayOutputStream drawn = new ByteArrayOutputStream();
        blocks.forEach(block -> drawn.writeBytes(block.values().getOrDefault("random", new byte[0])));
        ByteBuffer random = ByteBuffer.wrap(drawn.toByteArray());
        SimCard card = new SimCard(random::get, new byte[0]);
        for (Block apdu : blocks.subList(1, blocks.size())) {
            assertArrayEquals(apdu.get("answer"), card.transmit(apdu.get("command"), 0), apdu.title());
        }
        assertTrue(blocks.size() > 1 && !random.hasRemaining());
    }

    private byte[] sign(byte[] key, byte[] message) {
        crypto.cmac.load(key, START);
        System.arraycopy(message, 0, crypto.scratch, 0, message.length);
        short at = crypto.cmac.sign((short) message.length);
        return Arrays.copyOfRange(crypto.scratch, at, at + Aes.BLOCK);
    }
}
