package rfidctl.applet;

import javacard.framework.Util;

/** The operations by which the owner or a sponsor admits and removes domains. Each returns as {@link Status} says. */
final class Guests {
    // The layout of an invitation in the APDU buffer.
    private static final short ONE_OFF_ID = Wire.BODY + AccessSet.HANDLE;
    private static final short DOMAIN = Wire.BODY + AccessSet.DOMAIN;
    private static final short RIGHTS = Wire.BODY + AccessSet.RIGHTS;
    private static final byte UNKNOWN_RIGHTS = ~(AccessSet.RIGHT_INSTALL | AccessSet.RIGHT_GRANT);

    /** The length of ACCEPT's body without the salt and the grant key, and the length of those. */
    private static final short ACCEPTANCE = Wire.ID + AccessSet.KEYS_LENGTH;
    private static final short SALT_AND_KEY = AccessSet.SPONSOR - AccessSet.SALT;

    /** Where the roles are changed in the scratch buffer, so that one write removes any number of entries. */
    private static final short PLAN = AccessSet.ENTRY;

    private final Platform card;
    private final byte[] scratch;
    private final Crypto crypto;
    private final Session session;
    private final byte[] state;
    private final AccessSet access;
    private final byte[] roles;

    Guests(Tag tag) {
        card = tag.card;
        scratch = tag.crypto.scratch;
        crypto = tag.crypto;
        session = tag.session;
        state = session.data;
        access = tag.access;
        roles = access.roles.states;
    }

    short grant(byte[] buffer) {
        if ((byte) (buffer[RIGHTS] & UNKNOWN_RIGHTS) != 0) {
            return Status.MALFORMED;
        }
        if (namesNobody(buffer) || clashes(AccessSet.OWNER_ENTRY, buffer)) {
            return Status.FORBIDDEN;
        }
        return invite(buffer, AccessSet.OWNER_ENTRY);
    }

    short passOn(byte[] buffer) {
        short status = openAsSponsor(buffer, AccessSet.INVITATION);
        if (status != Status.OK) {
            return status;
        }
        if ((byte) (buffer[RIGHTS] & UNKNOWN_RIGHTS) != 0) {
            return Status.MALFORMED;
        }
        short sponsor = state[Session.POSITION];
        if ((byte) (buffer[RIGHTS] & ~access.entry(sponsor)[AccessSet.RIGHTS]) != 0 || namesNobody(buffer)) {
            return Status.FORBIDDEN;
        }
        short ownGuest = findOwnGuest(buffer, DOMAIN);
        for (short position = 0; position < access.size; position++) {
            if (position != ownGuest && roles[position] > Slots.CLEAN && clashes(position, buffer)) {
                return Status.FORBIDDEN;
            }
        }
        return invite(buffer, sponsor);
    }

    short accept(byte[] buffer, short length) {
        short position = state[Session.POSITION];
        byte[] entry = access.entry(position);
        boolean mayGrant = (byte) (entry[AccessSet.RIGHTS] & AccessSet.RIGHT_GRANT) != 0;
        if (length != ACCEPTANCE && !(mayGrant && length == ACCEPTANCE + SALT_AND_KEY)) {
            return Status.MALFORMED;
        }
        if (!access.has(position, AccessSet.DOMAIN, buffer, Wire.BODY)) {
            return Status.FORBIDDEN;
        }
        access.compose(buffer, buffer, (short) (Wire.BODY + Wire.ID));
        scratch[AccessSet.RIGHTS] = entry[AccessSet.RIGHTS];
        scratch[AccessSet.SPONSOR] = entry[AccessSet.SPONSOR];
        Util.arrayCopyNonAtomic(
                buffer, (short) (Wire.BODY + ACCEPTANCE), scratch, AccessSet.SALT, (short) (length - ACCEPTANCE));
        access.put(position, AccessSet.MEMBER);
        card.commit();
        state[Session.ANNOUNCED] = Session.END;
        return Status.OK;
    }

    short revoke(byte[] buffer) {
        if (access.has(AccessSet.OWNER_ENTRY, AccessSet.DOMAIN, buffer, Wire.BODY)) {
            return Status.FORBIDDEN;
        }
        return remove(access.findGuest(buffer, Wire.BODY));
    }

    short withdraw(byte[] buffer) {
        short status = openAsSponsor(buffer, Wire.ID);
        return status != Status.OK ? status : remove(findOwnGuest(buffer, Wire.BODY));
    }

    short getGuest(byte[] buffer) {
        // An index instead of a position, which would tell a member how many others there are.
        short toSkip = (short) (buffer[Wire.BODY] & 0xFF);
        short found = Wire.NONE;
        for (short position = AccessSet.FIRST_GUEST; position < access.size; position++) {
            if (state[Session.ROLE] == AccessSet.OWNER ? roles[position] > Slots.CLEAN : isOwnGuest(position)) {
                found = toSkip == 0 ? position : found;
                toSkip--;
            }
        }
        if (found == Wire.NONE) {
            return Status.NOT_FOUND;
        }
        buffer[Wire.BODY] = roles[found];
        buffer[Wire.BODY + 1] = access.entry(found)[AccessSet.RIGHTS];
        short at = Util.arrayCopyNonAtomic(access.entry(found), AccessSet.DOMAIN, buffer, (short) (Wire.BODY + 2), Wire.ID);
        at = Util.arrayCopyNonAtomic(access.entry(sponsor(found)), AccessSet.DOMAIN, buffer, at, Wire.ID);
        return (short) (at - Wire.BODY);
    }

    short getSalt(byte[] buffer) {
        byte[] entry = access.entry(state[Session.POSITION]);
        if (lacksGrantKey(entry)) {
            return Status.FORBIDDEN;
        }
        Util.arrayCopyNonAtomic(entry, AccessSet.SALT, buffer, Wire.BODY, Aes.BLOCK);
        return Aes.BLOCK;
    }

    /** Opens a body of a length that is sealed under the sponsor key, which the member's stations cannot derive. */
    private short openAsSponsor(byte[] buffer, short length) {
        byte[] entry = access.entry(state[Session.POSITION]);
        if (lacksGrantKey(entry)) {
            return Status.FORBIDDEN;
        }
        crypto.cmac.load(entry, AccessSet.GRANT_KEY);
        scratch[0] = Crypto.SPONSOR_KEY;
        short at = session.bind((short) 1);
        scratch[at] = buffer[Wire.DATA];
        at = crypto.cmac.sign((short) (at + 1));
        crypto.work.loadBoth(scratch, at);
        return crypto.call.open(Ccm.TO_TAG, buffer, Wire.BODY, length) ? Status.OK : Status.DENIED;
    }

    /** Writes an invitation that has passed its checks. */
    private short invite(byte[] buffer, short sponsor) {
        Util.arrayCopyNonAtomic(roles, (short) 0, scratch, PLAN, access.size);
        short position = access.findGuest(buffer, DOMAIN);
        if (position == Wire.NONE) {
            position = access.roles.first(false, AccessSet.FIRST_GUEST, access.size);
            if (position == Wire.NONE) {
                return Status.FULL;
            }
        } else if (sponsor != AccessSet.OWNER_ENTRY || sponsor(position) != AccessSet.OWNER_ENTRY
                || (byte) (access.entry(position)[AccessSet.RIGHTS] & ~buffer[RIGHTS]) != 0) {
            // Its guests go: they may have a right that it loses, and a member can accept its own invitation.
            scratch[(short) (PLAN + position)] = Slots.STALE;
        }
        // A member could otherwise hide the owner's invitee behind a guest with the same handle.
        for (short other = AccessSet.FIRST_GUEST; other < access.size; other++) {
            if (other != position && roles[other] > Slots.CLEAN && sponsor(other) != AccessSet.OWNER_ENTRY
                    && clashes(other, buffer)) {
                scratch[(short) (PLAN + other)] = Slots.STALE;
            }
        }
        planGuests(position);
        scratch[(short) (PLAN + position)] = AccessSet.INVITEE;

        Util.arrayCopyNonAtomic(buffer, Wire.BODY, scratch, (short) 0, AccessSet.INVITATION);
        Util.arrayFillNonAtomic(scratch, AccessSet.SALT, SALT_AND_KEY, (byte) 0);
        scratch[AccessSet.SPONSOR] = (byte) sponsor;
        card.write(scratch, (short) 0, access.entry(position), (short) 0, AccessSet.ENTRY);
        return commitPlan();
    }

    /** Removes an entry and its guests. */
    private short remove(short position) {
        if (position == Wire.NONE) {
            return Status.NOT_FOUND;
        }
        Util.arrayCopyNonAtomic(roles, (short) 0, scratch, PLAN, access.size);
        scratch[(short) (PLAN + position)] = Slots.STALE;
        planGuests(Wire.NONE);
        return commitPlan();
    }

    /** Adds to the plan every entry whose sponsor goes, and theirs in turn, except one that is getting a new sponsor. */
    private void planGuests(short except) {
        boolean added = true;
        while (added) {
            added = false;
            for (short position = AccessSet.FIRST_GUEST; position < access.size; position++) {
                if (position != except && scratch[(short) (PLAN + position)] > Slots.CLEAN
                        && scratch[(short) (PLAN + sponsor(position))] == Slots.STALE) {
                    scratch[(short) (PLAN + position)] = Slots.STALE;
                    added = true;
                }
            }
        }
    }

    private short commitPlan() {
        card.update(scratch, PLAN, roles, (short) 0, access.size);
        card.commit();
        return Status.OK;
    }

    /** Returns the position of a domain that this session's entry admitted, or NONE. */
    private short findOwnGuest(byte[] buffer, short domain) {
        for (short position = AccessSet.FIRST_GUEST; position < access.size; position++) {
            if (isOwnGuest(position) && access.has(position, AccessSet.DOMAIN, buffer, domain)) {
                return position;
            }
        }
        return Wire.NONE;
    }

    /** Asks for the sponsor first, so that a free position and another's entry take the same time. */
    private boolean isOwnGuest(short position) {
        return sponsor(position) == state[Session.POSITION] && roles[position] > Slots.CLEAN;
    }

    private boolean clashes(short position, byte[] buffer) {
        return access.has(position, AccessSet.HANDLE, buffer, ONE_OFF_ID)
                || access.has(position, AccessSet.HANDLE, buffer, DOMAIN)
                || access.has(position, AccessSet.DOMAIN, buffer, ONE_OFF_ID)
                || access.has(position, AccessSet.DOMAIN, buffer, DOMAIN);
    }

    private short sponsor(short position) {
        return access.entry(position)[AccessSet.SPONSOR];
    }

    private static boolean namesNobody(byte[] buffer) {
        return Bytes.isZero(buffer, ONE_OFF_ID, Wire.ID) || Bytes.isZero(buffer, DOMAIN, Wire.ID);
    }

    private static boolean lacksGrantKey(byte[] entry) {
        return Bytes.sameBlock(entry, AccessSet.GRANT_KEY, Bytes.ZEROS, (short) 0);
    }
}
