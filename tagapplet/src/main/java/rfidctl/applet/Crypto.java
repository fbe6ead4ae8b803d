package rfidctl.applet;

import javacard.framework.Util;

/**
 * The applet's two keys and what is built on them. One is the session key, or in an express tap k_a and then
 * the class key. The other is in turn the cloak key, k_a or the carrier key, each token of a chain, and the call key.
 */
final class Crypto {
    /** Nineteen blocks: the input of the longest EXPRESS CALL's check. */
    static final short SCRATCH = 304;

    // The labels that start the input of each MAC.
    static final byte SESSION_KEY = 1;
    static final byte SESSION_SECRET = 2;
    static final byte TOKEN = 3;
    static final byte DELEGATED_TOKEN = 4;
    static final byte CALL_KEY = 5;
    static final byte EXPRESS_CALL_KEY = 6;
    static final byte SPONSOR_KEY = 7;
    static final byte EXPRESS_KEYS = 8;
    static final byte EXPRESS_AUTH = 9;
    static final byte EXPRESS_WELCOME = 10;
    static final byte EXPRESS_CALL = 11;

    /** Where the message counter lies in {@link #nonce}. */
    static final short COUNTER = Ccm.NUMBER - 2;

    /** Working space for the whole applet. Every MAC and every seal overwrites it. */
    final byte[] scratch;
    /** The counter block that both seals share. */
    final byte[] nonce;
    final Ccm session;
    final Ccm call;
    /** The key of {@link #call} and of {@link #cmac}. */
    final Aes work;
    final Cmac cmac;
    final CbcMac cbcMac;

    Crypto(Platform card) {
        scratch = card.newBytes(SCRATCH);
        nonce = card.newBytes(Aes.BLOCK);
        session = new Ccm(card, scratch, nonce);
        call = new Ccm(card, scratch, nonce);
        work = call.aes;
        cmac = new Cmac(card, work, scratch);
        cbcMac = new CbcMac(card, scratch);
    }

    /** Wipes all but the session's key, which {@link Session} looks after. */
    void wipe() {
        work.wipe();
        Util.arrayFillNonAtomic(nonce, (short) 0, Aes.BLOCK, (byte) 0);
        Util.arrayFillNonAtomic(scratch, (short) 0, SCRATCH, (byte) 0);
    }
}
