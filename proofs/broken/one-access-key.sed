# All tags of an epoch share their access key, so one opened tag lets its opener into the rest.
# breaks session secret-keys
s/CMAC(masterAccessKey(seed), (x13, M))/CMAC(masterAccessKey(seed), x13)/
# The attack needs no owner, and is found sooner without one.
/^  | ! Reader(owner, .*OwnerPutsMember/d
