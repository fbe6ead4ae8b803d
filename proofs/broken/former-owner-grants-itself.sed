# A limit of the real protocol: before the private tap, the former owner grants itself an entry, which nobody revokes.
# breaks transfer former-owner-is-shut-out
s/^  insert Entry(tag, member, buyer, memberKeys)/&; insert Entry(tag, member, oneOffID, newEntryKeys(oneOffSeed, id, inEarshot))/
