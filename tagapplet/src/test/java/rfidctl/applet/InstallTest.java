package rfidctl.applet;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import java.util.HexFormat;

import com.licel.jcardsim.base.SimulatorRuntime;
import com.licel.jcardsim.utils.AIDUtil;
import javacard.framework.AID;
import javacard.framework.ISO7816;
import javacard.framework.ISOException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Installs the applet as a card does, through its own entry point and with nothing overridden. */
class InstallTest {
    private static final AID APPLET = AIDUtil.create(SimCard.APPLET_AID);

    @ParameterizedTest
    @CsvSource({"'', 8, 8, 1024", "01010080, 1, 1, 128", "20202000, 32, 32, 8192", "030501ff, 3, 5, 511"})
    void goodParametersSizeTheTag(String parameters, int domains, int objects, int objectSize) {
        SimulatorRuntime runtime = new SimulatorRuntime();
        install(runtime, parameters);
        assertArrayEquals(HexFormat.of().parseHex("019000"), runtime.transmitCommand(SimCard.SELECT));

        byte[] given = HexFormat.of().parseHex(String.format("%02x", parameters.length() / 2) + parameters);
        Tag tag = new Tag(new Platform(), given, (short) 0);
        assertEquals(domains + 1, tag.access.size);
        assertEquals(objects, tag.objects.capacity);
        assertEquals(objectSize, tag.objects.spare().length);
    }

    @ParameterizedTest
    @ValueSource(strings = {
        "08", "080804", "0808040000", "00080400", "21080400", "ff080400", "08000400", "08210400", "08800400",
        "0808007f", "08082001", "08088000", "0808ffff",
    })
    void badParametersFailTheInstall(String parameters) {
        assertRefused(ISO7816.SW_WRONG_DATA, new SimulatorRuntime(), parameters);
    }

    @Test
    void aSmallCommitBufferFailsTheInstall() {
        assertRefused(ISO7816.SW_FILE_FULL, new SimulatorRuntime() {
            @Override
            public short getMaxCommitCapacity() {
                return Platform.MAX_TRANSACTION - 1;
            }
        }, "");
    }

    private static void assertRefused(short status, SimulatorRuntime runtime, String parameters) {
        assertEquals(status, assertThrows(ISOException.class, () -> install(runtime, parameters)).getReason());
    }

    private static void install(SimulatorRuntime runtime, String parameters) {
        byte[] data = SimCard.installData(HexFormat.of().parseHex(parameters));
        byte[] offset = new byte[3 + data.length];
        System.arraycopy(data, 0, offset, 3, data.length);
        runtime.loadApplet(APPLET, TagApplet.class);
        runtime.installApplet(APPLET, offset, (short) 3, (byte) data.length);
    }
}
