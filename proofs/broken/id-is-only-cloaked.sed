# The identifier is not encrypted under the cloak, so one opened tag gives away every id.
# breaks session secret-id
s/k: key, x: bitstring; decrypt(k, /k: key, any: key, x: bitstring; decrypt(any, /
/^not .*idOf/d
# The attack needs no owner, and is found sooner without one.
/^  | ! Reader(owner, .*OwnerPutsMember/d
