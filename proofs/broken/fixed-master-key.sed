# The paper's rule (departure 3): every epoch has the same master access key, and a tag's key comes from its id.
# breaks station thief-is-shut-out
# The thief has that key, which is a constant here.
s/= CMAC(masterAccessKey(seed), (x13, M))/= let element(id, bits) = M in CMAC(zeroKey, (x13, id))/
