# The paper's rule (departure 7): a held domain's answer repeats until it is re-encrypted, and an absent one's is random.
# breaks unlinkability one-tag-or-many
# breaks decoy entry-or-decoy
s/cloak(k, r, \([12]\), /cloak(k, nothing, \1, /g
s/uncloak(cloakKey(seed), r, /uncloak(cloakKey(seed), nothing, /
s/^  let decoy = .* in$/  new k: key; let decoy = entryKeys(zeros, zeros, k, k) in/
# The attack needs no reader, and is found sooner without one.
s/ | ! Reader(member, domain, seed, seed)//
/^  | ! Reader(owner, /d
s/new otherID\[\]/new otherID[keys]/
