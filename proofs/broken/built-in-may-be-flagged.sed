# An image may flag a built-in method's id as unowned, which turns an update token into a rekey token.
# breaks unowned only-flagged-methods
/^  if method <> rekey then$/d
