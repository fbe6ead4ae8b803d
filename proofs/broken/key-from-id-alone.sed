# The paper's rule (departure 4): the access key depends on the tag id, and on no random bits.
# breaks transfer former-owner-is-shut-out
# breaks station thief-is-shut-out
s/= CMAC(masterAccessKey(seed), (x13, M))/= let element(id, bits) = M in CMAC(masterAccessKey(seed), (x13, id))/
