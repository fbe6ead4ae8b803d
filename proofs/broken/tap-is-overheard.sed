# A limit of the real protocol: the tap that should be private is overheard.
# breaks transfer former-owner-is-shut-out
# breaks station thief-is-shut-out
# breaks recognition which-tag
# With the old access key, overhearing gives the new entry keys.
s/^  let memberKeys = .* in$/& out(air, ownerKeys);/
s/^  insert Entry(metStation(tag), .*newKeys)/&; out(air, newKeys)/
s/^  insert Entry(nothing, member, domain, /  out(air, (first, second));&/
/^not .*x13/d
# The attack needs no later reader, write or re-encryption, and ProVerif replays it only without them.
/; reencrypt(/d
/^  | ! Reader(owner, buyer/d
/^  | ! Reader(member, buyer/d
s/ | ! get Epoch(found) in Reader(.*))/)/
s/if who <> default then insert Entry(.*)/0/
s/ | ! TagPutsMember//
