# The express form trusts CBC alone.
# breaks session tag-agrees
s/if check = Check(s, label, data) then data/data/
/^not .*x13/d
# The attack needs neither the owner nor opened tags, and is found sooner without them.
/^  | ! Reader(owner, .*OwnerPutsMember/d
s/ | ! OpenedTag//
/^  ! get Made(=idOf/s/.*/  0./
# It needs no second tap either.
s/if who <> default then insert Entry(.*)/0/
