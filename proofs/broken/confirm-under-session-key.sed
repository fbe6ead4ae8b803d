# CONFIRM is sealed like a message, so whoever knows the entry's access key confirms.
# breaks calls only-the-caller-confirms
s/= Seal(k, x03, n, nothing)/= Seal(sessionKey(s), x03, n, nothing)/
