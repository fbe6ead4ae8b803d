# A member's session is enough to admit a guest.
# breaks guests only-the-sponsor-admits
s/CMAC(k, (x07, binding/CMAC(zeroKey, (x07, binding/
