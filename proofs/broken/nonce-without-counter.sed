# A message's seal leaves out its counter, so it can be replayed within its session.
# breaks session messages-agree
s/Seal(sessionKey(s), x01, n,/Seal(sessionKey(s), x01, 1,/
s/open(sessionKey(s), x01, n,/open(sessionKey(s), x01, 1,/
